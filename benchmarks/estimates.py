"""An estimate from monthly values, against the time that it takes to import pvlib."""

import subprocess
import sys
import time

from benchmarks.reporting import HYBRID, Check, ratio_check, run_command

MONTHLY = (
    "--set=weather.ghi_kwh_m2_day=[2.14,2.88,4.00,5.37,6.43,7.46,7.36,6.62,5.21,3.44,2.18,1.73]",
    "--set=weather.air_temp_c=[9.5,10.1,12.4,16,21,25.7,28.3,28.1,24,19.2,14.6,11]",
    "--set=site.latitude_deg=37.85",
)


def import_s() -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import pvlib"], check=True)
    return time.perf_counter() - began


def checks() -> list[Check]:
    return [
        ratio_check(
            f"estimate {kind} over import pvlib",
            [(run_command("estimate", kind, HYBRID, *MONTHLY).seconds, import_s()) for _ in range(5)],
            1.5,
        )
        for kind in ("irradiation", "size", "day", "monthly")
    ]
