export const CAMERA_MODES = ['follow', 'top', 'free'] as const;
export type CameraMode = (typeof CAMERA_MODES)[number];

export const CLOUD_COLORS = ['own', 'height', 'intensity', 'distance'] as const;
export type CloudColor = (typeof CLOUD_COLORS)[number];

/** How a charted channel is scaled. An end that is not given follows the data. */
export interface Scale {
  min?: number;
  max?: number;
  /** Whether it has the second axis, even if it shares the first one's unit. */
  right?: boolean;
}

export interface Formula {
  formula: string;
  unit?: string;
}

/** What a layout holds: all that is shown of a log, apart from the time. */
export interface Arrangement {
  charts: string[][];
  readouts: string[];
  /** By stream. */
  scales: Record<string, Scale>;
  /** The maths channels, by name. */
  formulas: Record<string, Formula>;
  /** Whether the charts show the time of day. */
  clockAxis: boolean;
  /** Streams left out of the scene. */
  hidden: string[];
  /** The channel that colours the track, or '' for none. */
  colorBy: string;
  cloudColor: CloudColor;
  camera: CameraMode;
  /** Seconds into the log at which the vehicle was on the user's start line. */
  startLine: number | undefined;
  tab: string;
  panel: string;
}

export const BLANK: Arrangement = {
  charts: [],
  readouts: [],
  scales: {},
  formulas: {},
  clockAxis: false,
  hidden: [],
  colorBy: '',
  cloudColor: 'own',
  camera: 'follow',
  startLine: undefined,
  tab: '',
  panel: '',
};

export const PARTS = Object.keys(BLANK) as (keyof Arrangement)[];

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === 'string';
const isFlag: Check = (value) => typeof value === 'boolean';
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const optional = (check: Check) => (value: unknown) => value === undefined || check(value);
const listOf = (check: Check) => (value: unknown) => Array.isArray(value) && value.every(check);
const oneOf = (choices: readonly unknown[]) => (value: unknown) => choices.includes(value);
const eachWith = (members: Record<string, Check>) => (value: unknown) =>
  isObject(value) &&
  Object.values(value).every(
    (item) => isObject(item) && Object.entries(members).every(([key, check]) => check(item[key])),
  );

const CHECKS: Record<keyof Arrangement, Check> = {
  charts: listOf(listOf(isText)),
  readouts: listOf(isText),
  scales: eachWith({
    min: optional(Number.isFinite),
    max: optional(Number.isFinite),
    right: optional(isFlag),
  }),
  formulas: eachWith({ formula: isText, unit: optional(isText) }),
  clockAxis: isFlag,
  hidden: listOf(isText),
  colorBy: isText,
  cloudColor: oneOf(CLOUD_COLORS),
  camera: oneOf(CAMERA_MODES),
  startLine: Number.isFinite,
  tab: isText,
  panel: isText,
};

/** Reads a layout from a file or from storage, and throws if it is none. */
export function arrangementOf(value: unknown): Arrangement {
  if (!isObject(value) || value.charts === undefined) throw new Error('It lists no "charts".');
  const given = PARTS.filter((part) => value[part] !== undefined);
  const wrong = given.find((part) => !CHECKS[part](value[part]));
  if (wrong) throw new Error(`Its "${wrong}" cannot be read.`);
  const read: Arrangement = {
    ...BLANK,
    ...Object.fromEntries(given.map((part) => [part, value[part]])),
  };
  return { ...read, charts: read.charts.filter((chart) => chart.length > 0) };
}
