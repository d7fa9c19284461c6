from benchmarks.reporting import run_parts

PARTS = (
    "speed",
    "drift",
    "scaling",
    "estimates",
    "ground",
    "firmware",
    "bench",
    "traces",
    "viewing",
    "cluster",
    "rivals",
    "search",
)

if __name__ == "__main__":
    run_parts("benchmarks", PARTS)
