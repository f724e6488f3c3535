/** The parts of XVIZ 2 that the viewer reads. Times are seconds. */

export type Scalar = number | string | boolean;
export type Color = string | ArrayLike<number>;
/** Nested as [[x, y, z], ...], or flat. */
export type Vertices = ArrayLike<number> | number[][];

export interface Style {
  fill_color?: Color;
  stroke_color?: Color;
  stroke_width?: number;
  radius?: number;
  text_size?: number;
  text_rotation?: number;
  text_anchor?: string;
  text_baseline?: string;
  height?: number;
  radius_min_pixels?: number;
  radius_max_pixels?: number;
  stroke_width_min_pixels?: number;
  stroke_width_max_pixels?: number;
  opacity?: number;
  stroked?: boolean;
  filled?: boolean;
  extruded?: boolean;
  radius_pixels?: number;
  font_weight?: number;
  font_family?: string;
  point_color_mode?: string;
  point_color_domain?: [number, number];
}

export interface StreamMetadata {
  category?: string;
  scalar_type?: string;
  primitive_type?: string;
  coordinate?: string;
  transform?: Vertices;
  units?: string;
  stream_style?: Style;
  style_classes?: { name: string; style: Style }[];
}

export interface Component {
  type?: string;
  name?: string;
  title?: string;
  description?: string;
  layout?: string;
  children?: Component[];
  streams?: string[];
  stream?: string;
  cameras?: string[];
  independentVariable?: string;
  dependentVariables?: string[];
  regions?: { x: string; yMin: string; yMax: string }[];
  displayObjectId?: boolean;
  onchange?: { target: string };
}

export interface Parameter {
  description?: string;
  min?: number;
  max?: number;
  warn_min?: number;
  warn_max?: number;
  format?: string;
  group?: string;
}

/** All but the times are xvizd's additions. */
export interface LogInfo {
  start_time?: number;
  end_time?: number;
  log_start_time?: number;
  log_end_time?: number;
  state?: string;
  session?: { identifier?: string; alternates?: unknown };
  details?: Record<string, unknown>;
  laps?: {
    number: number;
    start_time: number;
    end_time?: number;
    type?: string;
    partial?: boolean;
  }[];
  position?: string;
  /** For a robot's scene. `reach` is how far its sensors see, in metres. */
  frames?: { reach?: number };
  parameters?: Record<string, Parameter>;
  options?: { rate?: number; samples?: string };
  warnings?: string[];
  derive_errors?: Record<string, { problem: string; from: number }>;
}

export interface Metadata {
  streams?: Record<string, StreamMetadata>;
  stream_aliases?: Record<string, string>;
  ui_config?: Record<string, Component & { config?: Component }>;
  log_info?: LogInfo;
}

export interface GeoPoint {
  longitude?: number;
  latitude?: number;
  altitude?: number;
}

export interface Pose {
  map_origin?: GeoPoint;
  mapOrigin?: GeoPoint;
  position?: ArrayLike<number>;
  orientation?: ArrayLike<number>;
}

export interface Primitive {
  base?: { object_id?: string; classes?: string[]; style?: Style };
  vertices?: Vertices;
  points?: Vertices;
  /** A string is base64. */
  colors?: Vertices | string;
  center?: ArrayLike<number>;
  start?: ArrayLike<number>;
  end?: ArrayLike<number>;
  position?: ArrayLike<number>;
  radius?: number;
  text?: string;
  data?: Uint8Array<ArrayBuffer> | string;
}

export type PrimitiveKind = 'polygons' | 'polylines' | 'circles' | 'stadiums' | 'texts' | 'points';
export type Primitives = Partial<Record<PrimitiveKind | 'images', Primitive[]>>;

export type Values = Partial<Record<'doubles' | 'int32s' | 'bools' | 'strings', ArrayLike<Scalar>>>;

export interface Variable {
  values?: Values;
  base?: { object_id?: string };
}

export interface Futures {
  timestamps?: ArrayLike<number>;
  primitives?: Primitives[];
}

export interface Visual {
  base?: { object_id?: string };
  style_classes?: string[];
  inline_style?: Style;
}

export interface TreeTable {
  columns?: { display_text?: string; type?: string; unit?: string }[];
  nodes?: { id?: number; parent?: number; column_values?: Scalar[] }[];
}

export interface StreamSet {
  timestamp?: number;
  poses?: Record<string, Pose>;
  primitives?: Record<string, Primitives>;
  time_series?: { timestamp?: number; streams?: string[]; values?: Values; object_id?: string }[];
  variables?: Record<string, { variables?: Variable[] }>;
  future_instances?: Record<string, Futures>;
  annotations?: Record<string, { visuals?: Visual[] }>;
  ui_primitives?: Record<string, { treetable?: TreeTable }>;
  links?: Record<string, { target_pose?: string }>;
  no_data_streams?: string[];
}

export interface StateUpdate {
  update_type?: string;
  updates?: StreamSet[];
}

export type Message =
  | { type: 'xviz/metadata'; data: Metadata }
  | { type: 'xviz/state_update'; data: StateUpdate }
  | { type: 'xviz/error'; data: { message?: string } }
  | { type: 'xviz/transform_log_done'; data: { id?: string } }
  | { type: 'xvizd/skipped'; data: { frames?: number } };

/** A session's options, or a merge patch to them. */
export type Options = Record<string, unknown>;

export const POSE_STREAM = '/vehicle_pose';

/** Returns whichever typed list holds the values. */
export function valueList(values: Values | undefined): ArrayLike<Scalar> {
  if (values?.doubles?.length) return values.doubles;
  if (values?.strings?.length) return values.strings;
  if (values?.int32s?.length) return values.int32s;
  return values?.bools ?? [];
}

/** Real logs spell enums in either case. */
export function enumName(value: unknown): string {
  return typeof value === 'string' ? value.toUpperCase() : '';
}

/** Real logs are off the schema here and there, which must cost no other stream. */
export function listOf<T>(list: T[] | undefined): T[] {
  return Array.isArray(list) ? list.filter((item) => item !== null) : [];
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  try {
    return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  } catch {
    return new Uint8Array();
  }
}
