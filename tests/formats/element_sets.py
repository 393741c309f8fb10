"""Made-up element sets, in each form that the catalogues serve. The sgp4 library makes the OMMs from the TLEs."""

import csv
import io
import json

from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum


def tle(number="37775", designator="11041A", epoch="26015.25000000", anomaly=200.0, kind=0, motion=1.0027, e=4000):
    return (
        fix_checksum(f"1 {number}U {designator:8} {epoch}  .00000120  00000-0  00000+0 {kind}  999"),
        fix_checksum(f"2 {number}   0.0512  70.0000 {e:07} 120.0000 {anomaly:8.4f} {motion:11.8f} 5280"),
    )


OURS = "ASTRA 1N", tle()
OLDER = "ASTRA 1N", tle(epoch="26014.50000000", anomaly=10.0)
OTHER = "INTELSAT 902 (IS-902)", tle("26900", "01039A", anomaly=33.0)
ALPHA_5 = "NEWCOMER", tle("A0123", "25200BC", anomaly=77.0)
IMPLIED = ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "MEAN_ELEMENT_THEORY")


def fields(each):
    name, lines = each
    return export_omm(Satrec.twoline2rv(*lines), name)


def three_lines(sets, prefix=""):
    return "".join(f"{prefix}{name:24}\r\n{first}\r\n{second}\r\n" for name, (first, second) in sets)


def kvn(sets):
    header = "CCSDS_OMM_VERS = 2.0\nCREATION_DATE  =\nORIGINATOR     =\n\n"
    return "".join(header + "".join(f"{key:14} = {value}\n" for key, value in fields(each).items()) for each in sets)


def xml(sets):
    def message(each):
        tags = [f"<{key}>{value}</{key}>" for key, value in fields(each).items()]
        metadata, mean, more = ("\n".join(part) for part in (tags[:6], tags[6:13], tags[13:]))
        return (
            '<omm id="CCSDS_OMM_VERS" version="2.0"><header><CREATION_DATE/><ORIGINATOR/></header><body><segment>'
            f"<metadata>{metadata}</metadata><data><meanElements>{mean}</meanElements>"
            f"<tleParameters>{more}</tleParameters></data></segment></body></omm>\n"
        )

    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{"".join(map(message, sets))}</ndm>\n'


def celestrak(sets):
    return [{key: value for key, value in fields(each).items() if key not in IMPLIED} for each in sets]


def space_track(sets):
    return [
        {"CCSDS_OMM_VERS": "3.0", "COMMENT": "GENERATED, VIA API"}
        | {key: str(value) for key, value in fields(each).items()}
        | {"DECAY_DATE": None, "TLE_LINE0": f"0 {each[0]}", "TLE_LINE1": each[1][0], "TLE_LINE2": each[1][1]}
        for each in sets
    ]


def table(records, **options):
    writer = csv.DictWriter(text := io.StringIO(), list(records[0]), **options)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


FORMS = {
    "tle": three_lines,
    "3le": lambda sets: three_lines(sets, "0 "),
    "kvn": kvn,
    "xml": xml,
    "celestrak.json": lambda sets: json.dumps(celestrak(sets)),
    "space_track.json": lambda sets: json.dumps(space_track(sets), indent=1),
    "celestrak.csv": lambda sets: table(celestrak(sets)),
    "space_track.csv": lambda sets: table(space_track(sets), quoting=csv.QUOTE_ALL),
}
