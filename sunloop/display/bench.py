"""A bench run in the terminal."""

from rich.console import Console

from hil.protocols.victron import REMOTE_TIMEOUT_S
from sunloop.bench import BenchReport
from sunloop.display.terminal import counted, plain, say


def show_step(report: BenchReport, console: Console) -> None:
    """One line for the newest setpoint, after a heading if it is the first."""
    if len(report.setpoints) == 1:
        action = "Streaming" if report.streamed else "Read only. With --arm, this would send"
        console.print(plain(f"{report.charger}, on {report.port}, {report.profile.system_v} V system", "bold"))
        console.print(
            plain(f"Before the run it measures {report.reading.battery_v:.2f} V and {report.reading.charge_a:.1f} A.")
        )
        console.print(plain(f"{action} the setpoints of a regulator on {report.surface}:"))
    row = report.setpoints[-1]
    line = f"{row['time'][5:10]} {row['time'][11:16]}  {row['stage']:<10}"
    line += f" {row['voltage_v']:6.2f} V {row['current_a']:6.1f} A"
    line += "  clamped" if row["clamped"] else " " * 9
    if report.streamed:
        line += f"  last read {report.reading.battery_v:6.2f} V {report.reading.charge_a:5.1f} A"
    console.print(line.rstrip())


def ending_sentence(report: BenchReport) -> str:
    """What the charger is left doing."""
    if not report.streamed:
        return "Nothing was written."
    if report.handed_back:
        return "Control was handed back, and the charger resumes its own stored profile."
    return f"Control could not be handed back: the charger resumes its own stored profile within {REMOTE_TIMEOUT_S} s."


def show_ending(report: BenchReport) -> None:
    if report.streamed:
        skipped = len(report.setpoints) - report.sent
        overtaken = (
            f" Newer ones overtook {skipped:,}: lower --speed to send all." if skipped and not report.cause else ""
        )
        say(f"The charger confirmed {counted(report.sent, 'setpoint')}.{overtaken}")
    if not report.cause:
        say(ending_sentence(report))
