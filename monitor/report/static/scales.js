// The colours and ranges that the charts draw with.

function palette() {
  const style = getComputedStyle(document.documentElement);
  const names = [
    "text",
    "quiet",
    "grid",
    "line",
    "top",
    "bottom",
    "good",
    "bad",
    "good-wash",
    "bad-wash",
    "hushed",
    "hushed-wash",
    "focus",
    "surface",
    "font",
  ];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));
}

const faded = (hex, opacity) => `rgba(${hex.match(/\w\w/g).map((pair) => parseInt(pair, 16))},${opacity})`;

function padded(values, share) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  const room = share * high - share * low || Math.abs(high) * share || 1;
  return [Math.max(low - room, -Number.MAX_VALUE), Math.min(high + room, Number.MAX_VALUE)];
}

/** Plotly cannot scale an axis near the largest double, which some sensors send for "no value". */
function drawable({ range }, values) {
  return Math.max(-range[0], range[1]) < 1e300 ? values : values.map((value) => value && value / 1e20);
}
