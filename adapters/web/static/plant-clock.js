// Times in the plant's zone, whatever the browser's. Instants are seconds since the epoch.

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const FIRST_MONDAY = 4 * DAY;
const TICK_STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28, 91, 364].map((count) => count * DAY),
];

export function plantClock(timeZone) {
  const numeric = Object.fromEntries(["year", "month", "day", "hour", "minute", "second"].map((part) => [part, "numeric"]));
  const format = new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...numeric });

  // What the plant's wall clock reads, as the instant at which a clock in UTC reads the same.
  function wall(instant) {
    const part = Object.fromEntries(format.formatToParts(instant * 1000).map(({ type, value }) => [type, Number(value)]));
    return Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute, part.second) / 1000;
  }

  function words(reading) {
    const [weekday, day, month, year, time] = new Date(reading * 1000).toUTCString().split(/,? /);
    return { day: `${weekday} ${Number(day)} ${month}`, year, time: time.slice(0, 5) };
  }

  return {
    // The year is said only if it is not that of `now`.
    text(instant, now) {
      const { day, year, time } = words(wall(instant));
      return year === words(wall(now)).year ? `${day} ${time}` : `${day} ${year} ${time}`;
    },

    // At most so many round readings of the wall clock. One that a clock change skips is left out.
    ticks(start, end, most) {
      const step = TICK_STEPS.find((each) => (end - start) / each <= most) ?? TICK_STEPS.at(-1);
      const offsets = [...new Set([start, (start + end) / 2, end].map((instant) => wall(instant) - Math.floor(instant)))];
      const ticks = offsets.flatMap((offset) => {
        const first = Math.ceil((start + offset - FIRST_MONDAY) / step) * step + FIRST_MONDAY;
        const readings = Array.from({ length: Math.floor((end + offset - first) / step) + 1 }, (_, count) => first + count * step);
        return readings.filter((reading) => wall(reading - offset) === reading).map((reading) => ({ at: reading - offset, ...words(reading) }));
      });
      return ticks.sort((one, other) => one.at - other.at).map(({ at, day, year, time }, place) => {
        if (step >= DAY) return { at, label: step >= 28 * DAY ? `${year}\n${day}` : day };
        return { at, label: day === ticks[place - 1]?.day ? time : `${day}\n${time}` };
      });
    },

    // Its two largest units, as in "2 d 3 h".
    duration(seconds) {
      const finest = seconds >= DAY ? HOUR : seconds >= 10 * MINUTE ? MINUTE : 1;
      const whole = Math.round(seconds / finest) * finest;
      const counts = { d: whole / DAY, h: (whole % DAY) / HOUR, min: (whole % HOUR) / MINUTE, s: whole % MINUTE };
      const parts = Object.entries(counts).filter(([, count]) => count >= 1);
      return parts.map(([unit, count]) => `${Math.floor(count)} ${unit}`).join(" ") || "0 min";
    },
  };
}
