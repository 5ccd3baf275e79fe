// A figure's axes and titles, as plotly's layout.

function figureLayout(figure, draggable) {
  const { colors, plot, panels } = figure;
  const most = Math.max(figure.width / 105, 3.5);
  const along = plot.byTime
    ? timeTicks(figure.range, most, plot.stream.time_style)
    : indexTicks(figure.range, most);
  const axis = (range, ticks) => ({
    type: "linear",
    range,
    tickvals: ticks.map(([at]) => at),
    ticktext: ticks.map(([, text]) => text),
    gridcolor: colors.grid,
    zeroline: false,
    tickangle: 0,
    ticks: "outside",
    ticklen: 5,
    tickcolor: colors.surface,
  });
  const layout = {
    width: figure.width,
    height: figure.height,
    margin: { ...MARGIN, l: figure.left, autoexpand: false },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: colors.font, size: 11, color: colors.quiet },
    showlegend: false,
    hovermode: false,
    dragmode: draggable && "zoom",
    annotations: [...figure.annotations],
    xaxis: {
      ...axis(figure.padding(), along),
      anchor: panels.at(-1).axis,
      showgrid: false,
      tickcolor: colors.quiet,
    },
  };
  const inner = figure.height - MARGIN.t - MARGIN.b;
  let top = inner;
  for (const panel of panels) {
    top -= TITLE_HEIGHT;
    const domain = [(top - panel.height) / inner, top / inner];
    const tickvals = drawable(
      panel,
      panel.ticks.map(([at]) => at),
    );
    layout[panel.axis.replace("y", "yaxis")] = {
      ...axis(drawable(panel, panel.range), panel.ticks),
      tickvals,
      domain,
      fixedrange: true,
    };
    layout.annotations.push({
      text: panel.title,
      xref: "paper",
      yref: "paper",
      x: 0,
      y: domain[1],
      xanchor: "left",
      yanchor: "bottom",
      showarrow: false,
      font: { color: colors.text, size: 12, weight: 600 },
    });
    top -= panel.height;
  }
  return layout;
}
