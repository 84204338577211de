"""The BYD profiles, against tables and figures parsed out of the two training texts."""

import re

import pytest

from bmsdiag.vehicles.codes import codes_of
from bmsdiag.vehicles.procedures.checks import Limit
from tests.support.guided import shipped
from tests.support.reference import SHARED

pytestmark = pytest.mark.shared
CONDITIONS = {
    "ON档/OK档/充电": "ON, OK or charging",
    "电源ON档/充电": "ON or charging",
    "始终": "at any time",
    "预充过程中": "during precharge",
    "一般漏电": "with a leak",
    "严重漏电": "with a severe leak",
    "车载充电时": "charging with the on-board charger",
    "充电": "charging",
    "启动": "at start-up",
    "模组分压继电器吸合时": "the module's split contactor closed",
}
# A word in the printed description, and the word that our English label must then have.
WORDS = {
    "互锁": "interlock",
    "严重漏电": "severe leakage",
    "一般漏电": "leakage",
    "霍尔": "hall",
    "预充": "precharge",
    "负极接触器": "negative contactor",
    "接触器1": "contactor 1",
    "接触器2": "contactor 2",
    "控制": "control",
    "屏蔽": "shield",
    "CANH": "can-h",
    "CANL": "can-l",
    "CAN-H": "can-h",
    "CAN-L": "can-l",
    "CAN1-H": "can1-h",
    "CAN1-L": "can1-l",
    "CAN2-H": "can2-h",
    "CAN2-L": "can2-l",
    "电源正": "supply",
    "GND": "ground|shield",
    "碰撞": "crash",
    "指示灯": "lamp",
    "预留": "reserved",
}


def manual(name):
    return (SHARED / "manuals" / f"byd-{name}-training.md").read_text(encoding="utf-8")


def rows(name, start, end):
    part = manual(name).partition(start)[2].partition(end)[0]
    return [line.split("\t") for line in part.splitlines() if "\t" in line]


def pins(profile):
    return {pin.id: pin for connector in shipped(profile)[1].connectors() for pin in connector.pins}


def sequence(profile, name):
    (found,) = (each for each in shipped(profile)[1].sequences() if each.id == name)
    return found


def limit(printed):
    if printed.replace(" ", "") in ("小于1V", "<1V"):
        return Limit(below=1)
    span = re.fullmatch(r"(-?[\d.]+)[~-](-?[\d.]+)V", printed)
    return span and Limit(at_least=float(span[1]), at_most=float(span[2]))


def assert_means(pin, printed):
    for word, english in WORDS.items():
        assert word not in printed or re.search(english, pin.label.en.lower()), (pin.id, printed)


def test_the_qins_codes_each_have_a_tree():
    printed = set(re.findall(r"P1A\w{4}", manual("qin")))
    profile, book = shipped("byd-qin")
    assert len(printed) == 5
    assert codes_of(profile).keys() - printed == {"P1A3D00"}
    assert all(book.for_code(code) for code in printed)


def test_the_qins_pin_table():
    table = rows("qin", "表 1-3-1 高压接触器", "## 5.")[2:]
    ours, bms_pin, normal = pins("byd-qin"), None, None
    for row in table:
        bms_pin, normal = row[1] or bms_pin, row[8] or normal  # merged cells
        at_pack, at_bms = ours[f"BK51-{row[0]}"], ours[f"BK45A-{bms_pin}"]
        assert (at_pack.to, at_pack.id in at_bms.to.split(", ")) == (at_bms.id, True)
        assert at_pack.limit == at_bms.limit == limit(normal)
        assert_means(at_pack, row[4])
    assert (len(table), len(ours)) == (6, 11)


def test_the_qins_modules_in_series():
    links = re.findall(r"(\d+) 号的负极连接 (\d+) 号的正极", manual("qin"))
    order = [links[0][0], *(to for _, to in links)]
    assert sorted(map(int, order)) == list(range(1, 15))
    text = sequence("byd-qin", "pack").steps[1].text
    assert re.findall(r"\d+", text.en) == re.findall(r"\d+", text.zh) == order
    assert shipped("byd-qin")[0].pack.modules == (8,) * 14


@pytest.mark.parametrize(
    ("name", "start", "end"), [("power-up", "(1) 上电过程", "###"), ("power-down", "(2) 下电过程", "##")]
)
def test_the_qins_switching_order(name, start, end):
    part = manual("qin").partition(start)[2].partition(end)[0].replace("19 号", "29 号")  # the misprint
    printed = [re.findall(r"(\d+) 号", paragraph) for paragraph in part.strip().split("\n\n")]
    for language in ("en", "zh"):
        steps = sequence("byd-qin", name).steps
        assert [re.findall(r"BK45A-(\d+)", step.text.say(language)) for step in steps] == printed


@pytest.mark.parametrize(("profile", "start"), [("byd-tang", "高电量参数"), ("byd-tang-188", "低电量参数")])
def test_the_tangs_packs(profile, start):
    pattern = r"共(\d+)节.*?(\d+)个模组.*?标称电压([\d.]+)V.*?(\d+)个采集器"
    cells, modules, volts, monitors = re.search(
        pattern, manual("tang").partition(start)[2], re.DOTALL
    ).groups()
    pack = sequence(profile, "pack")
    assert shipped(profile)[0].pack.cells == int(cells)
    assert f"{cells} cells in {modules} modules, nominally {volts} V" in pack.title.en
    assert f"{monitors} cell monitors" in pack.notes[0].text.en


def test_the_tangs_codes():
    printed = set(re.findall(r"P1A[0-9A-F]{4}", manual("tang")))
    profile, book = shipped("byd-tang")
    assert len(printed) == 11 + 4
    assert codes_of(profile).keys() ^ printed == {"P1A3400"}
    assert {code for code in printed if book.for_code(code)} == {
        *("P1A3F00", "P1A4100", "P1A4D00"),
        *("P1A2000", "P1A5000", "P1A9500", "P1A3D00"),
    }
    for code, sign, way in re.findall(r"(P1A4\d00)\t电池管理器([+-])15V供电过(.)", manual("tang")):
        words = f"{sign}15 V supply too {'high' if way == '高' else 'low'}"
        assert words in codes_of(profile)[code].description.en


def test_the_tangs_bms_connectors():
    table = re.findall(r"^(K15\d-\d+)~GND\t(.+)\t(.+)\t(.+)\t(.+)$", manual("tang"), re.MULTILINE)
    ours = pins("byd-tang")
    assert {name for name in ours if name.startswith("K15")} ^ {row[0] for row in table} == {
        "K156-18",
        "K156-20",
    }
    left_to_the_technician = {}
    for name, description, wire, condition, normal in table:
        pin = ours[name]
        assert (pin.wire, pin.condition.en) == (wire, CONDITIONS[condition]), name
        assert_means(pin, description)
        if pin.limit:
            assert pin.limit == limit(normal), name
        else:
            left_to_the_technician[name] = (normal, pin.normal.en)
    assert left_to_the_technician == {
        "K156-1": ("PWM脉冲信号", "a PWM signal (use a scope)"),
        "K156-9": ("小于1V", "below 1 V"),
        "K156-34": ("小于1V", "below 1 V"),
        "K157-7": ("PWM脉冲信号", "a PWM signal (use a scope)"),
        "K157-25": ("约-15V", "about -15 V"),
    }


def test_the_tangs_distribution_box():
    table = [row for row in rows("tang", "对地正常值", "## 全面故障排查") if len(row[0]) == 1]
    ours = pins("byd-tang")
    assert {name for name in ours if name.startswith("K160")} == {f"K160-{row[0]}" for row in table}
    for name, description, far_end, _ in table:
        pin = ours[f"K160-{name}"]
        assert_means(pin, description)
        assert re.findall(r"K\w+-[0-9A-Z]+", far_end) == (pin.to.split(" / ")[:1] if pin.to else [])
    assert (ours["K160-E"].limit.holds(-15), ours["K160-E"].limit.holds(15)) == (True, False)


@pytest.mark.parametrize(
    ("connector", "start", "end", "count"),
    [("K161", "低压插件端口定义", "动力电池采样线定义", 32), ("LEAK-LV", "12PIN接插件", "动力电池负极", 7)],
)
def test_the_tangs_two_column_tables(connector, start, end, count):
    cells = [pair for row in rows("tang", start, end) for pair in (row[:2], row[2:])]
    printed = {f"{connector}-{name}": words for name, words in cells if name and name.isascii()}
    ours = {name: pin for name, pin in pins("byd-tang").items() if pin.connector == connector}
    assert (ours.keys(), len(ours)) == (printed.keys(), count)
    for name, words in printed.items():
        assert_means(ours[name], words)
        assert (ours[name].label.en == "No function given") == (not words)
