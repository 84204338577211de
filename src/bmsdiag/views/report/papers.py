"""The three papers: what each template is given."""

from collections.abc import Mapping, Sequence

from bmsdiag.jobs.advice import suggested_actions
from bmsdiag.jobs.health import Health, Lamp
from bmsdiag.jobs.report.customer import CustomerReport
from bmsdiag.jobs.report.frequency import frequency
from bmsdiag.jobs.report.sheets import ContactorSheet, MakerReport, unit_values
from bmsdiag.text import Language, Text
from bmsdiag.views.report.calendar import booking_title
from bmsdiag.views.report.contact import Workshop
from bmsdiag.views.report.media import Embedded, data_uri
from bmsdiag.views.report.page import render
from bmsdiag.views.report.words import left_to_do
from bmsdiag.views.screen import printable

Media = Mapping[str, Embedded]


def customer_page(
    report: CustomerReport,
    health: Health,
    calendar: bytes | None,
    media: Media,
    workshop: Workshop,
    language: Language,
) -> bytes:
    context = {
        "report": report,
        "health": health,
        # "No action is needed" would contradict a booking.
        "actions": [
            each for each in suggested_actions(health) if each.urgency != "none" or not report.follow_ups
        ],
        "lamp_groups": _lamp_groups(health),
        "to_do": list(dict.fromkeys(task for guided in report.jobs for task in left_to_do(guided))),
        "calendar": calendar and data_uri("text/calendar;charset=utf-8", calendar),
        "email_link": workshop.email_link(printable(booking_title(report.case).say(language))),
    }
    return render("customer.html", report.case, language, {**context, "media": media, "workshop": workshop})


def _lamp_groups(health: Health) -> list[list[Lamp]]:
    """Worst first. Systems of which there is the same to say share a row."""
    groups: dict[object, list[Lamp]] = {}
    for level in ("red", "yellow", "unknown", "green"):
        for lamp in (lamp for lamp in health.lamps if lamp.level == level):
            groups.setdefault((level, lamp.reasons, lamp.gaps), []).append(lamp)
    return list(groups.values())


def maker_page(report: MakerReport, media: Media, workshop: Workshop, language: Language) -> bytes:
    case = report.case
    histories = [case.histories[fault.code] for fault in report.faults if fault.code in case.histories]
    values, serial = unit_values(case, case.ended)
    context = {
        "report": report,
        "values": values,
        "ecu_serial": serial,
        "histories": histories,
        "frequency": frequency(histories, case.meanings.code, case.ended),
    }
    return render("maker.html", case, language, {**context, "media": media, "workshop": workshop})


def lacking_evidence(sheet: ContactorSheet, media: Media) -> Sequence[Text]:
    has_media = any(media[each.sha256].form != "missing" for each in sheet.guided.media)
    needs = {
        Text("the meter reading", "万用表读数"): bool(sheet.judged.reading),
        Text("a photo or video", "照片或视频"): has_media,
    }
    return [what for what, is_there in needs.items() if not is_there]


def contactor_page(sheet: ContactorSheet, media: Media, workshop: Workshop, language: Language) -> bytes:
    context = {
        "sheet": sheet,
        "lacking": lacking_evidence(sheet, media),
        "media": media,
        "workshop": workshop,
    }
    return render("contactor.html", sheet.case, language, context)
