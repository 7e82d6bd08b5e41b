const CHARTED = ['small', 'typical', 'large', 'round-trip'];
const COLOURS = { 'amqp-reactor': '#0969da', rhea: '#8c959f', 'Proton C': '#bc4c00', bare: '#c9d1d9' };
const [WIDTH, LEFT, BARS, ROW] = [720, 120, 500, 22];

/** To three significant digits. */
export function figure(value) {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** An SVG with a bar for each median and a line for its spread. Each workload has its own scale. */
export function chart(workloads, measured) {
  const parts = [];
  let y = 0;
  for (const key of CHARTED.filter((name) => measured[name])) {
    const results = measured[key].filter(({ name }) => COLOURS[name]);
    const x = (value) => Math.round(LEFT + (BARS * value) / Math.max(...results.map(({ most }) => most)));
    y += ROW + 10;
    parts.push(
      `<text x="16" y="${y}" font-weight="bold">${workloads[key].title} (${workloads[key].unit})</text>`,
    );
    for (const { name, median, least, most } of results) {
      y += ROW;
      parts.push(
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${name}</text>`,
        `<rect x="${LEFT}" y="${y - 13}" width="${x(median) - LEFT}" height="17" fill="${COLOURS[name]}"/>`,
        `<path d="M${x(least)} ${y - 4.5}H${x(most)}" stroke="#1f2328"/>`,
        `<text x="${x(most) + 6}" y="${y}">${figure(median)}</text>`,
      );
    }
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + ROW}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}
