function drawVisiblePlots() {
  for (const plot of document.querySelectorAll(".plot")) {
    const source = plot.querySelector("script");
    if (!source || plot.closest("[hidden]")) continue;
    const { data, layout } = JSON.parse(source.textContent);
    source.remove();
    const zoomable = Boolean(layout.xaxis.rangeslider);
    // On a touch screen, a drag must scroll the page. The slider still zooms.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    Plotly.newPlot(plot, data, layout, {
      responsive: true,
      displaylogo: false,
      doubleClick: "autosize",
      displayModeBar: zoomable && "hover",
      modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
    }).then(() => zoomable && followVisibleLoad(plot));
  }
}

// Plotly fits the load axis to the whole period, which flattens a quiet week.
function followVisibleLoad(plot) {
  const fit = () => {
    const [start, end] = plot.layout.xaxis.range.map((time) => plot._fullLayout.xaxis.r2l(time));
    let [low, high] = [Infinity, -Infinity];
    for (const { x, y } of plot.calcdata.flat()) {
      if (x >= start && x <= end && Number.isFinite(y)) [low, high] = [Math.min(low, y), Math.max(high, y)];
    }
    const margin = 0.05 * (high - low);
    if (low < high) Plotly.relayout(plot, { "yaxis.range": [low - margin, high + margin] });
  };
  plot.on("plotly_relayout", (changes) => Object.keys(changes).some((key) => key.startsWith("yaxis")) || fit());
  fit();
}

function sortBy(heading) {
  const descending = heading.ariaSort === "ascending";
  for (const other of heading.parentElement.children) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
  const body = heading.closest("table").tBodies[0];
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    if ("value" in a.dataset) return a.dataset.value - b.dataset.value;
    return a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  });
  body.append(...(descending ? rows.reverse() : rows));
}

for (const heading of document.querySelectorAll(".sortable thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
document.getElementById("shown-series")?.addEventListener("change", ({ target }) => {
  document.querySelectorAll(".forecast").forEach((each, place) => (each.hidden = place !== target.selectedIndex));
  drawVisiblePlots();
});
drawVisiblePlots();
