import {
  enumName,
  type Futures,
  listOf,
  POSE_STREAM,
  type Pose,
  type Primitives,
  type Scalar,
  type StateUpdate,
  type StreamSet,
  type TreeTable,
  type Variable,
  type Visual,
  valueList,
} from '../protocol/messages';

export interface Sample {
  time: number;
  value: Scalar;
}

/** What one stream holds. A link can sit beside any of the others. */
export interface Content {
  pose?: Pose;
  primitives?: Primitives;
  futures?: Futures;
  variables?: Variable[];
  visuals?: Visual[];
  table?: TreeTable;
  sample?: Sample;
  parent?: string;
}

type Streams = ReadonlyMap<string, Content>;

/** The state of every stream at one time. It never changes, so it can be kept and compared. */
export class Frame {
  constructor(
    readonly time = -Infinity,
    private readonly current: Streams = new Map(),
    private readonly persistent: Streams = new Map(),
  ) {}

  get(stream: string): Content | undefined {
    const current = this.current.get(stream);
    const persistent = this.persistent.get(stream);
    return current && persistent ? { ...persistent, ...current } : (current ?? persistent);
  }

  *entries(): Iterable<[string, Content]> {
    for (const stream of new Set([...this.persistent.keys(), ...this.current.keys()])) {
      yield [stream, this.get(stream) ?? {}];
    }
  }

  /** The stream that places the vehicle. A log with one pose may have misspelt its name. */
  get poseStream(): string {
    if (this.get(POSE_STREAM)?.pose) return POSE_STREAM;
    const posed = [...this.entries()].filter(([, { pose }]) => pose);
    return (posed.length === 1 && posed[0]?.[0]) || POSE_STREAM;
  }

  apply(update: StateUpdate): Frame {
    const type = enumName(update.update_type);
    const current = new Map(type === 'COMPLETE_STATE' ? [] : this.current);
    const persistent = type === 'PERSISTENT' ? new Map(this.persistent) : undefined;
    for (const set of listOf(update.updates)) {
      for (const [stream, content] of contents(set)) {
        const target = persistent ?? current;
        target.set(stream, { ...target.get(stream), ...content });
        // A point in time reports persistent streams as ordinary ones, which must not hide this.
        if (persistent && current.has(stream))
          current.set(stream, without(current, stream, content));
      }
      for (const stream of listOf(set.no_data_streams)) (persistent ?? current).delete(stream);
    }
    const time = Math.max(this.time, updateTime(update));
    return new Frame(time, current, persistent ?? this.persistent);
  }
}

function without(streams: Streams, stream: string, replaced: Content): Content {
  const kept = Object.entries(streams.get(stream) ?? {}).filter(([key]) => !(key in replaced));
  return Object.fromEntries(kept);
}

export function updateTime(update: StateUpdate): number {
  // Protobuf writers leave out a timestamp of zero.
  return (update.updates ?? []).reduce(
    (time, set) => Math.max(time, set.timestamp ?? 0),
    -Infinity,
  );
}

/** Calls back with each time series sample that belongs to no object and is a value. */
export function forEachSample(
  set: StreamSet,
  visit: (stream: string, time: number, value: Scalar) => void,
): void {
  for (const entry of listOf(set.time_series)) {
    if (entry.object_id) continue;
    const values = valueList(entry.values);
    const time = entry.timestamp ?? set.timestamp ?? 0;
    listOf(entry.streams).forEach((stream, index) => {
      const value = values[index];
      if (value === undefined || value === null) return;
      if (typeof value !== 'number' || Number.isFinite(value)) visit(stream, time, value);
    });
  }
}

function contents(set: StreamSet): [string, Content][] {
  const found: [string, Content][] = [];
  const add = <T>(members: Record<string, T> | undefined, wrap: (member: T) => Content) => {
    for (const [stream, member] of Object.entries(members ?? {})) {
      if (member) found.push([stream, wrap(member)]);
    }
  };
  add(set.poses, (pose) => ({ pose }));
  add(set.primitives, (primitives) => ({ primitives }));
  add(set.future_instances, (futures) => ({ futures }));
  add(set.variables, ({ variables }) => ({ variables }));
  add(set.annotations, ({ visuals }) => ({ visuals }));
  add(set.ui_primitives, ({ treetable }) => ({ table: treetable }));
  add(set.links, ({ target_pose }) => ({ parent: target_pose }));
  forEachSample(set, (stream, time, value) => found.push([stream, { sample: { time, value } }]));
  return found;
}
