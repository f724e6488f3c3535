import { type Channel, formulaName, TELEMETRY_PREFIX } from './catalog';
import { groupBy } from './group-by';

/** What a formula may call, with the arguments of each. */
const FUNCTIONS = Object.entries({
  x: 'abs sqrt round floor ceil trunc sign exp ln log2 log10 sin cos tan asin acos atan sinh cosh tanh degrees radians derivative integral',
  'x, seconds': 'smooth delay',
  'a, b': 'min max hypot pow bitand bitor bitxor',
  'y, x': 'atan2',
  'x, n': 'bit bitshl bitshr',
  'x, low, high': 'clamp',
}).flatMap(([takes, names]) =>
  names.split(' ').map((name) => ({ label: name, detail: `(${takes})`, text: `${name}(` })),
);

const KEYWORD =
  /^(pi|true|false|nil|and|or|not|in|let|if|else|matches|contains|startsWith|endsWith)$/;
const MOST_OFFERED = 8;

export interface Offer {
  label: string;
  detail: string;
  /** What goes into the formula. */
  text: string;
}

/** The channels as formulas name them: bare if they can be, and by their path if a name repeats. */
export function channelOffers(channels: Channel[]): Offer[] {
  const usable = channels.filter(
    ({ stream }) => stream.startsWith(TELEMETRY_PREFIX) || formulaName(stream) !== undefined,
  );
  const namesakes = groupBy(usable, ({ label }) => label);
  return usable.map(({ stream, label, unit }) => {
    const path = formulaName(stream) ?? stream.slice(TELEMETRY_PREFIX.length);
    const name = namesakes.get(label)?.length === 1 ? label : path;
    const isBare = /^[a-z_]\w*$/i.test(name) && !KEYWORD.test(name);
    return { label: name, detail: unit, text: isBare ? name : `ch(${JSON.stringify(name)})` };
  });
}

/** What could replace the word at the caret, and that word's bounds. */
export function completions(formula: string, caret: number, channels: Offer[]) {
  const before = formula.slice(0, caret);
  const quoted = /\bch\("([^"]*)$/.exec(before);
  const bare = before.split('"').length % 2 === 1 ? /\b([a-z_]\w*)$/i.exec(before) : null;
  const [whole = '', typed = ''] = quoted ?? bare ?? [];
  const rest = (quoted ? /^[^"(]*"\)/ : /^\w*/).exec(formula.slice(caret))?.[0] ?? '';
  const place = ({ label }: Offer) => label.toLowerCase().indexOf(typed.toLowerCase());
  const offers = [...channels, ...(quoted ? [] : FUNCTIONS)]
    .filter((offer) => whole !== '' && place(offer) >= 0)
    .sort((a, b) => place(a) - place(b) || a.label.length - b.label.length);
  const isComplete = offers[0]?.text === whole + rest || KEYWORD.test(whole);
  return {
    from: caret - whole.length,
    to: caret + rest.length,
    offers: isComplete ? [] : offers.slice(0, MOST_OFFERED),
  };
}
