// A plain chart of a few lines, which scales with its box: for peers, and for the progression of a record.

/** Each line has `x` and `y`, and may have a `class`, `steps`, and `dots`: a title for each point. */
function lineChart(name, lines, stream, timed) {
  const drawn = lines.filter((line) => line.x.length > 0);
  if (!drawn.length) return h("p.footnote.quiet", "There are no readings to draw yet.");
  const [across, up] = [
    padded(
      drawn.flatMap((line) => line.x),
      0.015,
    ),
    padded(
      drawn.flatMap((line) => line.y),
      0.08,
    ),
  ];
  if (drawn.every((line) => line.x.every((x) => x === drawn[0].x[0])))
    across.splice(0, 2, ...[-1, 1].map((side) => drawn[0].x[0] + side * (timed ? 2 * DAY : 1)));
  const share = ([low, high], value) => (100 * (value / 2 - low / 2)) / (high / 2 - low / 2);
  const [left, top] = [(x) => share(across, x).toFixed(2), (y) => (100 - share(up, y)).toFixed(2)];
  const most = innerWidth < 860 ? 3.5 : 6;
  const [xTicks, yTicks] = [
    timed ? timeTicks(across, most, stream.time_style) : indexTicks(across, most),
    valueTicks(up, 6, stream),
  ];
  const path = ({ x, y, steps }) =>
    x
      .map((at, i) =>
        !i ? `M${left(at)} ${top(y[i])}` : steps ? `H${left(at)}V${top(y[i])}` : `L${left(at)} ${top(y[i])}`,
      )
      .join("");
  const dots = (line) =>
    line.dots?.map((title, i) =>
      h("i.dot", { class: line.class, title, style: `left:${left(line.x[i])}%;top:${top(line.y[i])}%` }),
    );
  return h(
    "div.lines",
    {
      role: "img",
      "aria-label": name,
      style: `--labels: ${Math.max(2, ...yTicks.map(([, text]) => text.length))}ch`,
    },
    h(
      "svg",
      { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
      h("path.grid", { d: yTicks.map(([y]) => `M0 ${top(y)}H100`).join("") }),
      drawn.map((line) => h("path", { class: line.class, d: path(line) })),
    ),
    drawn.map(dots),
    yTicks.map(([y, text]) => h("span.y", { style: `top:${top(y)}%` }, text)),
    xTicks.map(([x, text]) => h("span.x", { style: `left:${left(x)}%` }, text.replace("<br>", "\n"))),
  );
}
