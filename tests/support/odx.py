"""A small BMS described in ODX 2.2, made up for the tests."""

import zipfile


def named(tag, name, body="", attributes=""):
    return f'<{tag} ID="{name}" {attributes}><SHORT-NAME>{name}</SHORT-NAME>{body}</{tag}>'


def coded(bits, kind="A_UINT32", attributes=""):
    return f'<DIAG-CODED-TYPE BASE-DATA-TYPE="{kind}" {attributes} xsi:type="STANDARD-LENGTH-TYPE"><BIT-LENGTH>{bits}</BIT-LENGTH></DIAG-CODED-TYPE>'


def method(category, scales=""):
    scales = (
        scales and f"<COMPU-INTERNAL-TO-PHYS><COMPU-SCALES>{scales}</COMPU-SCALES></COMPU-INTERNAL-TO-PHYS>"
    )
    return f"<COMPU-METHOD><CATEGORY>{category}</CATEGORY>{scales}</COMPU-METHOD>"


def linear(offset, factor, divisor=1):
    numbers = f"<COMPU-NUMERATOR><V>{offset}</V><V>{factor}</V></COMPU-NUMERATOR><COMPU-DENOMINATOR><V>{divisor}</V></COMPU-DENOMINATOR>"
    return method(
        "LINEAR", f"<COMPU-SCALE><COMPU-RATIONAL-COEFFS>{numbers}</COMPU-RATIONAL-COEFFS></COMPU-SCALE>"
    )


def limits(low, high):
    return f"<LOWER-LIMIT>{low}</LOWER-LIMIT><UPPER-LIMIT>{high}</UPPER-LIMIT>"


def dop(name, coding, conversion=None, physical="A_UINT32", more=""):
    body = f'{conversion or method("IDENTICAL")}{coding}<PHYSICAL-TYPE BASE-DATA-TYPE="{physical}"/>{more}'
    return named("DATA-OBJECT-PROP", name, body)


def parameter(kind, name, at, body, bit=0, attributes=""):
    place = "" if at is None else f"<BYTE-POSITION>{at}</BYTE-POSITION><BIT-POSITION>{bit}</BIT-POSITION>"
    return f'<PARAM {attributes} xsi:type="{kind}"><SHORT-NAME>{name}</SHORT-NAME>{place}{body}</PARAM>'


def value(name, kind, at=None, bit=0):
    return parameter("VALUE", name, at, f'<DOP-REF ID-REF="{kind}"/>', bit)


def message(tag, name, fixed, values):
    constants = "".join(
        parameter("CODED-CONST", f"c{at}", at, f"<CODED-VALUE>{byte}</CODED-VALUE>{coded(8)}")
        for at, byte in enumerate(fixed)
    )
    return named(tag, name, f"<PARAMS>{constants}{values}</PARAMS>")


def needs(*states):
    return (
        "<PRE-CONDITION-STATE-REFS>"
        + "".join(f'<PRE-CONDITION-STATE-REF ID-REF="{s}"/>' for s in states)
        + "</PRE-CONDITION-STATE-REFS>"
    )


def leads(transition):
    return f'<STATE-TRANSITION-REFS><STATE-TRANSITION-REF ID-REF="{transition}"/></STATE-TRANSITION-REFS>'


def chart(name, start, *others):
    moves = "".join(
        named(
            "STATE-TRANSITION",
            f"to_{s}",
            f'<SOURCE-SNREF SHORT-NAME="{start}"/><TARGET-SNREF SHORT-NAME="{s}"/>',
        )
        for s in others
    )
    states = "".join(named("STATE", state) for state in (start, *others))
    body = f'<SEMANTIC>{name}</SEMANTIC><STATE-TRANSITIONS>{moves}</STATE-TRANSITIONS><START-STATE-SNREF SHORT-NAME="{start}"/><STATES>{states}</STATES>'
    return named("STATE-CHART", name, body)


def table_key(name):
    return parameter("TABLE-KEY", "did", 1, '<TABLE-REF ID-REF="Identifiers"/>', attributes=f'ID="{name}"')


UNLOCKED = needs("Extended", "Unlocked")
STATUS = value("Relay", "relay", 3, 6) + value("Current", "amps", 4) + value("Ratio", "float")
# Name, fixed bytes, values sent, values in the reply, states.
SERVICES = [
    ("Extend", "1003", "", "", leads("to_Extended")),
    ("Program", "1002", "", "", leads("to_Programming")),
    ("SendKey", "2702", value("Key", "count"), "", leads("to_Unlocked")),
    ("VIN_Read", "22F190", "", value("VIN", "text"), ""),
    ("VIN_Write", "2EF190", value("VIN", "text"), "", UNLOCKED),
    ("PackVoltage_Read", "22B000", "", value("Value", "volts"), ""),
    ("MainPositiveCount_Read", "22B001", "", value("Value", "count"), ""),
    ("MainPositiveCount_Write", "2EB001", value("Value", "count"), "", UNLOCKED),
    ("CellVoltages_Read", "22B002", "", value("Cells", "cells"), needs("Extended")),
    ("Status_Read", "22B003", "", STATUS, ""),
    ("Options_Read", "22B004", "", value("First", "word") + value("Second", "word"), ""),
    ("Options_Write", "2EB004", value("First", "word") + value("Second", "word"), "", UNLOCKED),
    ("Boot_Read", "22B005", "", value("Value", "word"), ""),
    ("Boot_Write", "2EB005", value("Value", "word"), "", needs("Programming")),
    ("Unlike_Read", "22B006", "", value("Value", "word"), ""),
    ("Unlike_Write", "2EB006", value("Value", "volts"), "", UNLOCKED),
    ("Blind_Write", "2EB007", value("Value", "word"), "", UNLOCKED),
    ("ProductMode_Start", "3101F001", "", "", UNLOCKED),
    ("IsolationOff_Start", "31012008", "", "", UNLOCKED),
    ("Table", "22", table_key("asked"), table_key("answered") + parameter("TABLE-STRUCT", "data", 3, '<TABLE-KEY-REF ID-REF="answered"/>'), ""),
]  # fmt: skip
NOT_THERE = f'<SCALE-CONSTRS><SCALE-CONSTR VALIDITY="NOT-AVAILABLE">{limits(65535, 65535)}</SCALE-CONSTR></SCALE-CONSTRS>'
RELAY = "".join(
    f"<COMPU-SCALE>{limits(n, n)}<COMPU-CONST><VT>{name}</VT></COMPU-CONST></COMPU-SCALE>"
    for n, name in enumerate(("open", "closed"))
)
DOPS = [
    dop("word", coded(16)),
    dop("count", coded(32)),
    dop("float", coded(32, "A_FLOAT32"), physical="A_FLOAT32"),
    dop("text", coded(136, "A_ASCIISTRING"), physical="A_UNICODE2STRING"),
    dop("volts", coded(16), linear(0, 1, 10), "A_FLOAT64", f'<INTERNAL-CONSTR>{limits(0, 9000)}{NOT_THERE}</INTERNAL-CONSTR><UNIT-REF ID-REF="V"/>'),
    dop("millivolts", coded(16), more='<UNIT-REF ID-REF="mV"/>'),
    dop("percent", coded(8), linear(0, 0.5), "A_FLOAT64", '<UNIT-REF ID-REF="pc"/>'),
    dop("amps", coded(16, "A_INT32", 'IS-HIGHLOW-BYTE-ORDER="false"'), linear(-5, 0.1), "A_FLOAT64"),
    dop("relay", coded(2), method("TEXTTABLE", RELAY), "A_UNICODE2STRING"),
]  # fmt: skip


def dictionary():
    code = named("DTC", "Leak", f"<TROUBLE-CODE>{0x0AA600}</TROUBLE-CODE><TEXT>Insulation low 绝缘低</TEXT>")
    codes = named(
        "DTC-DOP",
        "codes",
        f'{coded(24)}<PHYSICAL-TYPE BASE-DATA-TYPE="A_UINT32"/>{method("IDENTICAL")}<DTCS>{code}</DTCS>',
    )
    cell = named("STRUCTURE", "cell", f"<PARAMS>{value('Cell', 'millivolts', 0)}</PARAMS>")
    charge = named("STRUCTURE", "charge", f"<PARAMS>{value('Value', 'percent', 0)}</PARAMS>")
    cells = named(
        "STATIC-FIELD",
        "cells",
        '<BASIC-STRUCTURE-REF ID-REF="cell"/><FIXED-NUMBER-OF-ITEMS>3</FIXED-NUMBER-OF-ITEMS><ITEM-BYTE-SIZE>2</ITEM-BYTE-SIZE>',
    )
    units = "".join(
        named("UNIT", name, f"<DISPLAY-NAME>{shown}</DISPLAY-NAME>")
        for name, shown in (("V", "V"), ("mV", "mV"), ("pc", "%"))
    )
    row = named(
        "TABLE-ROW",
        "Charge",
        f'<LONG-NAME>State of charge</LONG-NAME><KEY>{0xB010}</KEY><STRUCTURE-REF ID-REF="charge"/>',
    )
    table = named("TABLE", "Identifiers", f'<KEY-DOP-REF ID-REF="word"/>{row}')
    return (
        f"<DIAG-DATA-DICTIONARY-SPEC><DTC-DOPS>{codes}</DTC-DOPS><DATA-OBJECT-PROPS>{''.join(DOPS)}</DATA-OBJECT-PROPS>"
        f"<STRUCTURES>{cell}{charge}</STRUCTURES><STATIC-FIELDS>{cells}</STATIC-FIELDS>"
        f"<UNIT-SPEC><UNITS>{units}</UNITS></UNIT-SPEC><TABLES>{table}</TABLES></DIAG-DATA-DICTIONARY-SPEC>"
    )


def document(body):
    return f'<?xml version="1.0" encoding="UTF-8"?><ODX MODEL-VERSION="2.2.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">{body}</ODX>'


def bms(*, addressed=True):
    services = requests = replies = ""
    for name, fixed, sent, answered, states in SERVICES:
        request = bytes.fromhex(fixed)
        links = f'<REQUEST-REF ID-REF="rq_{name}"/><POS-RESPONSE-REFS><POS-RESPONSE-REF ID-REF="pr_{name}"/></POS-RESPONSE-REFS>'
        services += named("DIAG-SERVICE", name, states + links)
        requests += message("REQUEST", f"rq_{name}", request, sent)
        replies += message("POS-RESPONSE", f"pr_{name}", bytes([request[0] + 0x40]) + request[1:], answered)
    subset = 'DOCREF="Can" DOCTYPE="COMPARAM-SUBSET"'
    address = (
        f'<COMPARAM-REFS><COMPARAM-REF ID-REF="CP_Baudrate" {subset}><SIMPLE-VALUE>250000</SIMPLE-VALUE></COMPARAM-REF>'
        f'<COMPARAM-REF ID-REF="CP_UniqueRespIdTable" {subset}><COMPLEX-VALUE><SIMPLE-VALUE>{0x78B}</SIMPLE-VALUE>'
        f"<SIMPLE-VALUE>{0x7CB}</SIMPLE-VALUE></COMPLEX-VALUE></COMPARAM-REF></COMPARAM-REFS>"
    )
    charts = chart("Session", "Default", "Extended", "Programming") + chart("Security", "Locked", "Unlocked")
    layer = (
        f"{dictionary()}<DIAG-COMMS>{services}</DIAG-COMMS><REQUESTS>{requests}</REQUESTS>"
        f"<POS-RESPONSES>{replies}</POS-RESPONSES><STATE-CHARTS>{charts}</STATE-CHARTS>{address * addressed}"
    )
    parent = '<PARENT-REFS><PARENT-REF ID-REF="BMS" DOCREF="Pack" DOCTYPE="CONTAINER" xsi:type="BASE-VARIANT-REF"/></PARENT-REFS>'
    layers = f"<BASE-VARIANTS>{named('BASE-VARIANT', 'BMS', layer)}</BASE-VARIANTS><ECU-VARIANTS>{named('ECU-VARIANT', 'BMS_2024', parent)}</ECU-VARIANTS>"
    return document(named("DIAG-LAYER-CONTAINER", "Pack", layers))


def can_parameters():
    kind = 'PARAM-CLASS="COM" CPTYPE="STANDARD" CPUSAGE="ECU-COMM"'

    def simple(name):
        return named(
            "COMPARAM",
            name,
            '<PHYSICAL-DEFAULT-VALUE>0</PHYSICAL-DEFAULT-VALUE><DATA-OBJECT-PROP-REF ID-REF="number"/>',
            kind,
        )

    ids = named(
        "COMPLEX-COMPARAM",
        "CP_UniqueRespIdTable",
        simple("CP_CanPhysReqId") + simple("CP_CanRespUSDTId"),
        kind,
    )
    body = f"<COMPARAMS>{simple('CP_Baudrate')}</COMPARAMS><COMPLEX-COMPARAMS>{ids}</COMPLEX-COMPARAMS><DATA-OBJECT-PROPS>{dop('number', coded(32))}</DATA-OBJECT-PROPS>"
    return document(named("COMPARAM-SUBSET", "Can", body, 'CATEGORY="TRANS"'))


def write_pdx(path, members=None):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (
            members or {"pack.odx-d": bms(), "can.odx-cs": can_parameters(), "job.jar": "x"}
        ).items():
            archive.writestr(name, text)
    return path
