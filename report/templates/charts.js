// Draws each chart when it comes near the screen, and all of them for printing.
"use strict";
(async () => {
  // The library is packed, which makes the page less than half as large.
  const packed = atob(document.getElementById("chart-library").textContent);
  const bytes = new Uint8Array(packed.length).map((_, place) => packed.charCodeAt(place));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const library = document.createElement("script");
  library.textContent = await new Response(unpacked).text();
  document.head.append(library);

  const { dates, figures, locale } = JSON.parse(document.getElementById("chart-data").textContent);
  const charts = [...document.querySelectorAll(".chart")];
  const DAY_MS = 86_400_000;
  const drawnWidths = new Map();
  const near = new Set();
  // No mode bar: it has a button that uploads the chart.
  const config = { displayModeBar: false, showTips: false, locale: "report" };
  const months = { shortMonths: locale.months, months: locale.months };
  const days = { dayMonth: locale.day_month, dayMonthYear: `${locale.day_month} %Y` };
  Plotly.register({ moduleType: "locale", name: "report", dictionary: {}, format: { ...months, ...days } });
  const canDrag = matchMedia("(pointer: fine)").matches;

  function draw(chart) {
    const width = chart.clientWidth;
    if (!width || drawnWidths.get(chart) === width) return;
    drawnWidths.set(chart, width);
    const { data, layout } = structuredClone(figures[chart.dataset.figure]);
    for (const trace of data) trace.x ??= dates.slice(-trace.y.length);
    if (layout.xaxis.type === "date") {
      // Over a few days, Plotly would put ticks at times of day.
      const times = data.flatMap(({ x }) => [x[0], x.at(-1)]).filter(Boolean).map(Date.parse);
      if (Math.max(...times) - Math.min(...times) < 10 * DAY_MS) layout.xaxis.dtick = DAY_MS;
    }
    const size = document.body.classList.contains("printing") ? 8 : width < 400 ? 10 : 12;
    const axis = (settings) => ({
      automargin: true,
      gridcolor: "#e6e9ef",
      zerolinecolor: "#9aa3b2",
      exponentformat: "none",
      separatethousands: true,
      ticklabelstandoff: 4,
      ...settings,
      title: { ...settings.title, font: { size }, standoff: 6 },
    });
    Plotly.newPlot(chart, data, {
      ...layout,
      width,
      separators: locale.separators,
      height: chart.clientHeight,
      margin: { l: 4 * size, r: 10, t: 2 * size, b: 3 * size },
      font: { family: getComputedStyle(chart).fontFamily, size, color: "#3d4859" },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
      hovermode: layout.hovermode ?? "x unified",
      hoverlabel: { namelength: -1 },
      dragmode: canDrag && layout.xaxis.type === "date" ? "zoom" : false,
      xaxis: axis({ showgrid: false, ...layout.xaxis }),
      yaxis: axis(layout.yaxis),
    }, config);
  }

  const approaching = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      near[isIntersecting ? "add" : "delete"](target);
      if (isIntersecting) setTimeout(draw, 0, target);
    }
  }, { rootMargin: "400px" });
  charts.forEach((chart) => approaching.observe(chart));
  addEventListener("resize", () => near.forEach(draw));

  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...folded, ...document.querySelectorAll("details:not([open])")];
    folded.forEach((section) => (section.open = true));
    document.body.classList.add("printing");
    charts.forEach(draw);
  });
  addEventListener("afterprint", () => {
    folded.splice(0).forEach((section) => (section.open = false));
    document.body.classList.remove("printing");
    near.forEach(draw);
  });
})();
