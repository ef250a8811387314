"""Kills the daemon at 200 random moments while a cutter works, and checks that nothing is lost or doubled."""

from benchmarks.rig import running_site
from tests.support.storm import weather_storm

with running_site() as site:
    events, releases = weather_storm(site, kills=200)
print(f"200 kills: {events} events each applied once, {releases} releases of different orders, and all verify.")
