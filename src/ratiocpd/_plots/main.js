
// Which group and which channels are shown.

const MOST_PANELS = 16; // beyond it, a newly chosen channel replaces the one chosen first
const details = document.querySelectorAll(".details");
const marksOf = (owner, panel) => owner.marks.filter((mark) => mark.panels.includes(panel.number));
let chosen = [];

async function showChannels(wanted) {
  const owner = chart, mine = (chosen = wanted.slice(-MOST_PANELS));
  channelPicker.check(({ panel }) => mine.includes(panel));
  const next = [...owner.channels.filter((panel) => mine.includes(panel)), owner.curve];
  canvas.ariaBusy = "true";
  await Promise.all(next.map((panel) => restore(owner, panel)));
  if (chosen !== mine) return; // something else was picked meanwhile
  panels = next;
  canvas.ariaBusy = null;
  for (const key of document.querySelectorAll("#legend span")) {
    key.hidden = !panels.some((panel) => panel[key.dataset.line]);
    key.firstChild.style.background = book.colors[key.dataset.line.toUpperCase()];
  }
  canvas.ariaLabel = `${owner.summary}. Shown: ${panels.map((panel) => panel.label).join(", ")}`;
  document.getElementById("readout").textContent = "";
  draw();
}

// With few channels all stay in sight, and with many the change's own take their place.
function showChannelsOf(mark) {
  const own = chart.channels.filter((panel) => mark.panels.includes(panel.number));
  const kept = chart.channels.length > book.fewPanels && own.length ? [] : chosen;
  own.sort((a, b) => mark.panels.indexOf(a.number) - mark.panels.indexOf(b.number));
  return showChannels([...new Set([...kept, ...own.slice(0, MOST_PANELS)])]);
}

function showChart(next) {
  [chart, panels] = [next, []];
  Object.assign(view, { start: chart.axis.start, stop: chart.axis.stop });
  details.forEach((section, i) => (section.hidden = book.charts[i] !== chart));
  const heading = element("bdi", {}, chart.title);
  document.getElementById("group").replaceChildren(heading, `: ${chart.summary}`);
  channelPicker.offer(chart.channels.map((panel) =>
    ({ name: panel.label, chart, panel, marks: marksOf(chart, panel) })));
  return showChannels(chart.channels.slice(0, book.fewPanels));
}

const groupPicker = new Picker("groups", "radio", (choice) => showChart(choice.chart));
const channelPicker = new Picker("channels", "checkbox", ({ panel }, isChosen) =>
  showChannels(isChosen ? [...chosen, panel] : chosen.filter((other) => other !== panel)));

details.forEach((section, i) => {
  section.querySelectorAll("tbody tr").forEach((row, j) => {
    const mark = book.charts[i].marks[j];
    Object.assign(row, { tabIndex: 0, title: "Show this change" });
    row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
    row.addEventListener("click", async () => {
      show(...mark.around);
      await showChannelsOf(mark);
      canvas.scrollIntoView({ block: "nearest" });
    });
  });
});

canvas.addEventListener("click", (event) => {
  const distance = (mark) => Math.abs(toPixel(mark.x) - event.offsetX);
  const [mark] = chart.marks.toSorted((a, b) => distance(a) - distance(b));
  if (mark && distance(mark) < 8 && !wasDragged) showChannelsOf(mark);
});

if (chart) {
  document.getElementById("figure").hidden = false;
  document.getElementById("group").hidden = !book.isGrouped;
  groupPicker.offer(book.charts.map((each) =>
    ({ name: each.title, chart: each, panel: each.channels[0], marks: each.marks })));
  groupPicker.check((choice) => choice.chart === chart);
  await showChart(chart);
}
document.body.dataset.ready = "yes";
