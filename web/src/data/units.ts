/** For each quantity: a unit's spellings, and the factor and offset that give the first unit. */
const QUANTITIES: [spellings: string, factor: number, offset?: number][][] = [
  [
    ['m/s mps', 1],
    ['km/h kmh kph kmph km/hr', 1 / 3.6],
    ['mph mi/h', 0.44704],
    ['kn kt kts knot knots', 1852 / 3600],
    ['ft/s', 0.3048],
  ],
  [
    ['c degc celsius', 1],
    ['f degf fahrenheit', 5 / 9, -160 / 9],
    ['k kelvin', 1, -273.15],
  ],
  [
    ['pa', 1],
    ['hpa mbar', 100],
    ['kpa', 1e3],
    ['bar', 1e5],
    ['psi', 6894.757293168],
    ['inhg', 3386.389],
  ],
  [
    ['m/s2 m/s/s', 1],
    ['g', 9.80665],
    ['ft/s2', 0.3048],
  ],
  [
    ['m meter meters metre metres', 1],
    ['mm', 1e-3],
    ['cm', 1e-2],
    ['km', 1e3],
    ['in inch', 0.0254],
    ['ft feet', 0.3048],
    ['mi mile miles', 1609.344],
  ],
  [
    ['deg degree degrees', 1],
    ['rad', 180 / Math.PI],
  ],
  [
    ['deg/s deg/sec dps', 1],
    ['rad/s', 180 / Math.PI],
    ['rpm 1/min rev/min', 6],
  ],
  [
    ['w', 1],
    ['kw', 1e3],
    ['hp bhp', 745.699872],
    ['ps', 735.49875],
  ],
  [
    ['nm', 1],
    ['lbft ftlb lbfft', 1.355817948],
  ],
  [
    ['s sec', 1],
    ['ms', 1e-3],
  ],
  [
    ['v volt volts', 1],
    ['mv', 1e-3],
  ],
];

const UNITS = new Map(
  QUANTITIES.flatMap((units, quantity) =>
    units.flatMap(([spellings, factor, offset = 0]) =>
      spellings.split(' ').map((spelling) => [spelling, { quantity, factor, offset }] as const),
    ),
  ),
);

function plain(unit: string): string {
  // In lower case these would be knots and millivolts.
  if (unit === 'kN' || unit === 'MV') return unit;
  return unit
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[°º]/, 'deg')
    .replace(/[\s^·.*-]/g, '');
}

export const isSameUnit = (a: string, b: string): boolean =>
  plain(a) === plain(b) ||
  (UNITS.has(plain(a)) && converter(a, b)?.(0) === 0 && converter(a, b)?.(1) === 1);

/** Returns nothing unless both units are known, and measure the same thing. */
export function converter(from: string, to: string): ((value: number) => number) | undefined {
  const [source, target] = [UNITS.get(plain(from)), UNITS.get(plain(to))];
  if (!source || source.quantity !== target?.quantity) return undefined;
  return (value) => (value * source.factor + source.offset - target.offset) / target.factor;
}
