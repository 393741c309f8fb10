"""Times as people write them, against what the standard library writes for the same instant."""

from datetime import datetime

import pytest

from tests.formats.samples import CLEAN, CSV, JSON_LINES, LEAPS, TIME_NS, read, tdm
from tracker.astro.written_times import iso_8601, option_time_ns
from tracker.errors import InputError

FORMATS = [
    "%d-%b-%Y %H:%M:%S",
    "%d %b %Y %H:%M:%S.000",
    "%-d %b %Y %H:%M:%S.%f UTCG",
    "%d %B %Y, %H:%M:%S",
    "%d/%b/%Y %H:%M:%S +0000",
    "%d%b%Y %H:%M:%S",
    "%Y-%b-%d %H:%M:%S",
    "%Y %b %d %H:%M:%S",
    "%b %-d, %Y %-I:%M:%S\u202f%p",
    "%Y-%m-%d %I:%M:%S %p",
    "%Y%m%dT%H%M%SZ",
]


@pytest.mark.parametrize("form", FORMATS)
def test_each_spelling_in_each_month_and_half_of_the_day(form):
    for month in range(1, 13):
        for hour in (0, 4, 12, 23):
            time = datetime(2026, month, 2 * month + 1, hour, 30, 7)
            for text in (time.strftime(form), time.strftime(form).upper(), time.strftime(form).lower()):
                expected = LEAPS.parse(time.isoformat())
                assert LEAPS.parse(iso_8601(text)) == option_time_ns("--start", text, LEAPS) == expected


@pytest.mark.parametrize("date", ["15-Jan-2026 ", "15 Jan 2026 "])
def test_a_month_by_name_in_each_kind_of_file(tmp_path, date):
    for clean in (CSV, JSON_LINES):
        assert read(tmp_path, clean.replace("2026-01-15T", date).replace("Z", "")).observations == CLEAN
    [ranged] = read(tmp_path, tdm(f"RANGE = {date}00:00:00.000 38450.598"), tdm_round_trip="half").observations
    assert ranged.time_ns == TIME_NS
    [burn] = read(tmp_path, f"start,duration_s,r_m_s,t_m_s,n_m_s\n{date}04:30:00.000,60,0,0.1,0\n").commands
    assert burn.start == "2026-01-15T04:30:00Z"


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2026-12-12", "2026-12-12T00:00:00"),
        (" 12 Dec 2026 ", "2026-12-12T00:00:00"),
        ("2026-346", "2026-12-12T00:00:00"),
        ("2026-12-12T04:30Z", "2026-12-12T04:30:00"),
        ("2026-12-12 04:30+01", "2026-12-12T03:30:00"),
        ("2016-12-31T23:59:60.123456789Z", "2016-12-31T23:59:60.123456789"),
    ],
)
def test_an_option_may_leave_out_the_seconds_or_the_time_of_day(text, meant):
    assert option_time_ns("--since", text, LEAPS) == LEAPS.parse(meant)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("11-Dec-26 04:00:00", "write the year in four digits"),
        ("11/12/2026", "the day or the month first"),
        ("31 Nov 2026", "does not exist"),
        ("2026-12-12 13:00:00 PM", "not a time of day"),
        ("2026-12-12 04:00:00 CET", "not a time; use ISO"),
        ("11 Dez 2026", "not a time; use ISO"),
        ("2026", "is a number"),
        ("", "not a time; use ISO"),
    ],
)
def test_a_doubtful_time_is_refused_under_its_options_name(text, reason):
    with pytest.raises(InputError, match=f"^--since: .*{reason}"):
        option_time_ns("--since", text, LEAPS)


@pytest.mark.parametrize(("text", "reason"), [("11-Dec-2026", "no time of day"), ("11-Dec-2026 04:00", "no seconds")])
def test_a_file_may_not_since_a_spreadsheet_may_have_dropped_them(text, reason):
    with pytest.raises(InputError, match=reason):
        iso_8601(text)
