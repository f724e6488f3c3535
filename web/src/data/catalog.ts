import {
  type Component,
  enumName,
  type LogInfo,
  type Metadata,
  type Parameter,
  type StreamMetadata,
} from '../protocol/messages';

export interface Channel extends Parameter {
  stream: string;
  label: string;
  /** The folders that it is listed under. */
  path: string[];
  unit: string;
  isText: boolean;
}

export interface Panel {
  name: string;
  root: Component;
}

export const TELEMETRY_PREFIX = '/telemetry/';
const DERIVED_PREFIX = '/derived/';
/** The usual five digits would place these only to the nearest hundred metres. */
const COORDINATE = /(latitude|longitude)$/i;

export const derivedStream = (name: string): string => DERIVED_PREFIX + name;

/** The name of the maths channel that a stream is, if it is one. */
export const formulaName = (stream: string): string | undefined =>
  stream.startsWith(DERIVED_PREFIX) ? stream.slice(DERIVED_PREFIX.length) : undefined;

/** What a log's metadata says, arranged for looking up. */
export class Catalog {
  readonly info: LogInfo;
  readonly streams: ReadonlyMap<string, StreamMetadata>;
  readonly channels = new Map<string, Channel>();
  /** Streams that the scene draws, and so can hide. */
  readonly drawn: string[] = [];
  /** Poses and annotations, which place and style what is drawn. */
  readonly supporting: string[] = [];
  readonly cameras: string[] = [];
  readonly panels: Panel[];

  constructor(readonly metadata: Metadata) {
    this.info = metadata.log_info ?? {};
    this.streams = new Map(Object.entries(metadata.streams ?? {}));
    for (const [stream, about] of this.streams) this.file(stream, about ?? {});
    this.panels = Object.entries(metadata.ui_config ?? {}).map(([key, panel]) => ({
      name: String(panel?.name ?? key),
      root: panel?.config ?? panel ?? {},
    }));
  }

  /** Whether the server makes frames on demand, and so takes `samples` and `rate`. */
  get isTelemetry(): boolean {
    return this.info.options?.samples !== undefined;
  }

  get start(): number | undefined {
    return this.info.start_time ?? this.info.log_start_time;
  }

  get end(): number | undefined {
    return this.info.end_time ?? this.info.log_end_time;
  }

  /** A log that declares no streams may hold anything. */
  get hasScene(): boolean {
    return this.isTelemetry
      ? this.info.position !== 'none'
      : this.drawn.length > 0 || this.streams.size === 0;
  }

  /** Whether the scene is the main thing to see, and not a map beside the charts. */
  get sceneLeads(): boolean {
    return this.hasScene && (!this.isTelemetry || this.info.frames !== undefined);
  }

  /** Whether a live source has gained something since `earlier`, other than time. */
  differsFrom(earlier: Catalog): boolean {
    const summary = ({ streams, info }: Catalog) =>
      JSON.stringify([streams.size, info.state, info.position, info.laps, info.details]);
    return summary(this) !== summary(earlier);
  }

  /** Whether a stream is a maths channel that is not in force, and so cannot be asked for. */
  lacks(stream: string): boolean {
    return formulaName(stream) !== undefined && !this.streams.has(stream);
  }

  /** Describes any stream as a channel, declared or not. */
  channel(stream: string): Channel {
    return this.channels.get(stream) ?? this.describe(stream, this.streams.get(stream) ?? {});
  }

  /** The name that an old stream name now goes by. */
  resolve(stream: string): string {
    const alias = this.metadata.stream_aliases?.[stream];
    return typeof alias === 'string' && !this.streams.has(stream) ? alias : stream;
  }

  private file(stream: string, about: StreamMetadata): void {
    const category = enumName(about.category);
    if (category === 'TIME_SERIES') this.channels.set(stream, this.describe(stream, about));
    else if (enumName(about.primitive_type) === 'IMAGE') this.cameras.push(stream);
    else if (category === 'POSE' || category === 'ANNOTATION') this.supporting.push(stream);
    else if (category !== 'VARIABLE' && category !== 'UI_PRIMITIVE') this.drawn.push(stream);
  }

  private describe(stream: string, about: StreamMetadata): Channel {
    const parameter = this.info.parameters?.[stream] ?? {};
    const isParameter = stream.startsWith(TELEMETRY_PREFIX);
    const name = isParameter ? stream.slice(TELEMETRY_PREFIX.length) : stream;
    const folders = name.split('/').filter(Boolean);
    const leaf = folders.pop() ?? stream;
    const ofLap = this.isTelemetry && stream.startsWith('/lap/');
    const isMaths = this.isTelemetry && formulaName(stream) !== undefined;
    return {
      format: COORDINATE.test(leaf) ? '%.6f' : undefined,
      ...parameter,
      stream,
      label: ofLap ? `Lap ${leaf}` : leaf,
      path: ofLap ? ['Laps'] : isMaths ? ['Maths'] : withGroup(folders, parameter.group ?? ''),
      unit: about.units ?? '',
      isText: enumName(about.scalar_type) === 'STRING',
    };
  }
}

function withGroup(folders: string[], group: string): string[] {
  return [...folders, ...group.split('/').filter((name) => name && !folders.includes(name))];
}

/** Yields a component and all those inside it. */
export function* components(root: Component): Iterable<Component> {
  yield root;
  for (const child of root.children ?? []) yield* components(child);
}
