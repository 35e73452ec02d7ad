"""`satlink plan`: predictions and allowances."""

from monitor.cli.plan import equipment, hf, interference, rain, sun
from monitor.cli.shell import command_line

plan = command_line("Predictions and allowances from the ITU-R Recommendations.")
for topic in (
    rain.rain,
    rain.fades,
    rain.worst_month,
    rain.margin,
    equipment.equipment,
    sun.sun,
    interference.interference,
    interference.fixed_link,
    hf.hf,
):
    plan.command()(topic)
