"""Made-up IONEX files. It imports nothing of the tracker, so that a peer can read the same ones."""

import math
from datetime import datetime, timedelta

DAY = datetime(2024, 6, 16)


def bulge_tecu(latitude_deg, longitude_deg, hours):
    """Highest over the equator at 14 h local time. It grows a little, so that no two maps are the same but turned."""
    local_rad = math.radians(longitude_deg + 15 * (hours - 14))
    return 10 + hours / 8 + 30 * math.cos(math.radians(latitude_deg)) ** 4 * (1 + math.cos(local_rad))


def ionex_text(tecu=bulge_tecu, hours=range(0, 25, 2), latitudes=(85, -85, -10), longitudes=(-180, 180, 15)):
    """`hours` count from `DAY`, and `tecu` gives None for a missing value."""

    def record(content, label):
        return f"{content:<60}{label}"

    def epoch(hour):
        return "".join(f"{part:6d}" for part in (DAY + timedelta(hours=hour)).timetuple()[:6])

    def fields(*numbers):
        return "  " + "".join(f"{number:6.1f}" for number in numbers)

    def nodes(first, last, step):
        return range(first, last + step // abs(step), step)

    lines = [
        record("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE"),
        record(epoch(hours[0]), "EPOCH OF FIRST MAP"),
        record(epoch(hours[-1]), "EPOCH OF LAST MAP"),
        record(f"{3600 * (hours[1] - hours[0]):6d}", "INTERVAL"),
        record(f"{len(hours):6d}", "# OF MAPS IN FILE"),
        record("  NONE", "MAPPING FUNCTION"),
        record("  6371.0", "BASE RADIUS"),
        record("     2", "MAP DIMENSION"),
        record(fields(450, 450, 0), "HGT1 / HGT2 / DHGT"),
        record(fields(*latitudes), "LAT1 / LAT2 / DLAT"),
        record(fields(*longitudes), "LON1 / LON2 / DLON"),
        record("    -1", "EXPONENT"),
        record("", "END OF HEADER"),
    ]
    for number, hour in enumerate(hours, 1):
        lines += [record(f"{number:6d}", "START OF TEC MAP"), record(epoch(hour), "EPOCH OF CURRENT MAP")]
        for latitude in nodes(*latitudes):
            values = (tecu(latitude, longitude, hour) for longitude in nodes(*longitudes))
            row = "".join(f"{9999 if value is None else round(10 * value):5d}" for value in values)
            lines.append(record(fields(latitude, *longitudes, 450), "LAT/LON1/LON2/DLON/H"))
            lines += [row[start : start + 80] for start in range(0, len(row), 80)]
        lines.append(record(f"{number:6d}", "END OF TEC MAP"))
    return "\n".join([*lines, record("", "END OF FILE"), ""])
