// Zooming, moving and pointing.

const times = chart.panels[0].x, whole = chart.axis.stop - chart.axis.start;
const narrowest = Math.min(whole, whole / times.length / 5);
let frame = 0, drag = null;

function redraw() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function show(start, stop) {
  const span = Math.min(Math.max(stop - start, narrowest), whole);
  const from = (start + stop - span) / 2;
  view.start = Math.min(Math.max(from, chart.axis.start), chart.axis.stop - span);
  view.stop = view.start + span;
  redraw();
}

const showAll = () => show(chart.axis.start, chart.axis.stop);
const pointedAt = (event) =>
  view.start + ((event.offsetX - LEFT) / plotWidth()) * (view.stop - view.start);

function zoom(factor, at = (view.start + view.stop) / 2) {
  const limited = Math.max(factor, narrowest / (view.stop - view.start));
  show(at + (view.start - at) * limited, at + (view.stop - at) * limited);
}

function move(share) {
  const shift = share * (view.stop - view.start);
  show(view.start + shift, view.stop + shift);
}

function nearest(numbers, value) {
  const i = Math.min(search(numbers, value), numbers.length - 1);
  return i && value - numbers[i - 1] < numbers[i] - value ? i - 1 : i;
}

function readOut(x) {
  const i = nearest(times, x), parts = [`position ${chart.panels[0].rows[i]}`];
  if (chart.axis.name !== "position") parts.push(timeText(times[i]));
  for (const panel of chart.panels) {
    // The NaN that breaks a line at a gap shares its time with the sample after it.
    let at = panel.x === times ? i : nearest(panel.x, x);
    if (panel.rows[at + 1] === panel.rows[at]) at++;
    const step = 10 * panel.steps[Math.floor(at / chart.block)], value = panel.y[at];
    const text = numberText(Math.abs(value) < step / 10 ? 0 : value, step);
    parts.push(`${panel.label} ${Number.isNaN(value) ? "missing" : `≈ ${text}`}`);
  }
  document.getElementById("readout").textContent = parts.join("  ·  ");
}

canvas.addEventListener("wheel", (event) => {
  // With nothing left to zoom out of, the wheel scrolls the page.
  if (event.deltaY > 0 && view.stop - view.start >= whole * 0.999999) return;
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move((event.deltaX * pixels) / plotWidth());
  else zoom(Math.exp((event.deltaY * pixels) / 300), pointedAt(event));
}, { passive: false });

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  drag = { x: pointedAt(event), pixel: event.offsetX, moves: event.shiftKey };
  canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  const x = pointedAt(event);
  readOut(x);
  if (drag?.moves) move((drag.x - x) / (view.stop - view.start));
  else if (drag && Math.abs(event.offsetX - drag.pixel) > 4) {
    view.selection = [Math.min(drag.x, x), Math.max(drag.x, x)];
    redraw();
  }
});

for (const end of ["pointerup", "pointercancel"]) {
  canvas.addEventListener(end, () => {
    if (view.selection && end === "pointerup") show(...view.selection);
    view.selection = drag = null;
    redraw();
  });
}

const KEYS = {
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
  0: showAll,
  ArrowLeft: () => move(-0.2),
  ArrowRight: () => move(0.2),
};
addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey || event.altKey)) KEYS[event.key]?.();
});

document.querySelectorAll("tbody tr").forEach((row, i) => {
  const [first, last] = chart.marks[i].interval.map((x) => search(times, x));
  const reach = Math.max(last - first, Math.min(100, Math.ceil(times.length / 10)));
  Object.assign(row, { tabIndex: 0, title: "Zoom to this change" });
  row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
  row.addEventListener("click", () => {
    show(times[Math.max(first - reach, 0)], times[Math.min(last + reach, times.length - 1)]);
    canvas.scrollIntoView({ block: "nearest" });
  });
});

canvas.addEventListener("dblclick", showAll);
document.getElementById("reset").addEventListener("click", showAll);
addEventListener("resize", redraw);
draw();
