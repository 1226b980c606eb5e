// Round numbers and dates for the axes. A tick is [place, label].

const DAY = 86400, MONTH = 30.44 * DAY;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800]
  .concat([1, 2, 3, 6, 12, 24, 48, 168, 336].map((hours) => hours * 3600));

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  return Array.from({ length: Math.min(count, 200) }, (_, i) => (first + i) * step);
}

// With the digits that a difference of `step` needs.
function numberText(value, step) {
  if (!value) return "0";
  const exponent = (number) => Math.floor(Math.log10(Math.abs(number)) + 1e-9);
  const digits = step ? exponent(value) - exponent(step) + 1 : 15;
  const rounded = Number(value.toPrecision(Math.min(Math.max(digits, 1), 16)));
  return Math.abs(rounded) >= 1e10 && digits < 7 ? rounded.toExponential() : String(rounded);
}

function numberTicks(low, high, count) {
  const step = roundStep((high - low) / count);
  return multiples(low, high, step).map((value) => [value, numberText(value, step)]);
}

function offsetAt(x) {
  return (chart.offsets.findLast(([since]) => since <= x) ?? chart.offsets[0])[1];
}

// The date, and the time of day to a precision of `step` seconds.
function dateParts(local, step) {
  const places = Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 6);
  const whole = Math.floor(local + 0.5 / 10 ** places);
  const [date, time] = new Date(whole * 1000).toISOString().split("T");
  const fraction = Math.max(local - whole, 0).toFixed(places).slice(1);
  return [date, time.slice(0, step < 60 ? 8 : 5) + fraction];
}

function dateTicks(low, high, count) {
  const least = (high - low) / count;
  const [first, last] = [low, high].map((x) => x + offsetAt(x));
  const place = (local) => local - offsetAt(local - offsetAt(local));
  const step = least < 1 ? roundStep(least) : CLOCK_STEPS.find((seconds) => seconds >= least);
  if (step) {
    // Each offset in view has ticks of its own, so that a repeated hour shows twice.
    const offsets = new Set([offsetAt(low), offsetAt(high)]);
    return [...offsets].flatMap((offset) =>
      multiples(low + offset, high + offset, step)
        .filter((local) => offsetAt(local - offset) === offset)
        .map((local) => {
          const [date, time] = dateParts(local, step);
          return [local - offset, step < DAY ? `${time}\n${date}` : date];
        }));
  }
  const months = [1, 2, 3, 6].find((n) => n * MONTH >= least)
    ?? 12 * Math.max(roundStep(least / MONTH / 12), 1);
  const monthOf = (local) => {
    const date = new Date(local * 1000);
    return 12 * date.getUTCFullYear() + date.getUTCMonth();
  };
  return multiples(monthOf(first), monthOf(last), months).map((month) => {
    const local = new Date(0).setUTCFullYear(0, month, 1) / 1000;
    return [place(local), dateParts(local, DAY)[0].slice(0, months < 12 ? -3 : -6)];
  }).filter(([x]) => x >= low);
}

function timeText(x) {
  if (!chart.offsets) return numberText(x, chart.axis.tick);
  return dateParts(x + offsetAt(x), chart.axis.tick).join(" ").replace(/(\.\d*[1-9])0+$|\.0+$/, "$1");
}
