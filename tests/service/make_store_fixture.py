"""Writes the store that the tests keep as a sample of the present format: `make store-fixture`.

Run it once for each format. Once a release has written such stores, its sample must never be made again.
"""

import gzip
import sqlite3
import tempfile
from contextlib import closing

from tests.daemon import Daemon
from tests.service.feed import config_text, ranges, time_text
from tests.shared import DATA
from tracker.store.database import FILE_NAME, MIGRATIONS

CONFIG = config_text("A", more="[alarms]\nposition_sigma_m = 0.01")  # so that one alarm is always active
HOURS, STEP_S, BURN = 30, 1200, (20.05, 0.1)
PLAN = {
    "command": "plan_burn",
    "satellite": "A",
    "id": "east-1",
    "start": time_text(60 * 3600),
    "duration_s": 10,
    "delta_v_rtn_m_s": [0, -0.1, 0],
}


def main():
    with tempfile.TemporaryDirectory() as folder, Daemon(folder, CONFIG) as daemon:
        recorder = daemon.record()
        daemon.send([PLAN, *ranges("A", HOURS, STEP_S, BURN)])
        recorder.wait_for("stationkeeping/A/", time=time_text(HOURS * 3600))
        assert daemon.stop() == 0
        with closing(sqlite3.connect(daemon.state_dir / FILE_NAME)) as connection:
            connection.execute("DELETE FROM notes")  # the wall clock's, which would make the feed look stale
            connection.commit()
            connection.execute("VACUUM")
        data = (daemon.state_dir / FILE_NAME).read_bytes()
    (DATA / f"store_v{len(MIGRATIONS)}.sqlite.gz").write_bytes(gzip.compress(data, mtime=0))


if __name__ == "__main__":
    main()
