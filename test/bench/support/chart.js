const COLOURS = ['#0b6bcb', '#6fb1f2', '#8a8f98', '#d9822b', '#7d5bbe', '#3f9b6d'];
const [LEFT, PLOT, BAR] = [120, 560, 13];

/** An SVG bar chart of `times[workload][contender]`, as multiples of the speed of `baseline`. */
export function drawChart(times, baseline, caption) {
  const names = Object.keys(Object.values(times)[0]);
  const speeds = Object.entries(times).map(([workload, row]) => [
    workload,
    names.map((name) => row[baseline] / row[name]),
  ]);
  const top = Math.max(...speeds.flatMap(([, row]) => row));
  const group = names.length * BAR + 14;
  const text = (x, y, words, more = '') => `<text x="${x.toFixed(1)}" y="${y}" ${more}>${words}</text>`;
  const box = (x, y, width, height, fill) =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;
  let legendX = 16;
  const legend = names.map((name, index) => {
    const x = legendX;
    legendX += 32 + name.length * 6.6;
    return box(x, 38, 10, 10, COLOURS[index]) + text(x + 14, 47, name);
  });
  const rows = speeds.flatMap(([workload, row], at) => {
    const y = 66 + at * group;
    const bars = row.map((speed, index) => {
      const width = Math.max(1, (speed / top) * PLOT);
      return (
        box(LEFT, y + index * BAR, width, BAR - 2, COLOURS[index]) +
        text(LEFT + width + 5, y + index * BAR + 10, speed.toFixed(1), 'font-size="10"')
      );
    });
    return [text(LEFT - 8, y + (group >> 1) - 4, workload, 'text-anchor="end"'), ...bars];
  });
  const [width, height] = [LEFT + PLOT + 60, 66 + speeds.length * group];
  const open = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#1c2024">`;
  return [
    open,
    box(0, 0, width, height, '#fff'),
    text(16, 24, caption, 'font-size="14" font-weight="bold"'),
    ...legend,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
