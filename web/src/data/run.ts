import type { LogClient } from '../protocol/log-client';
import { type GeoPoint, POSE_STREAM } from '../protocol/messages';
import { forEachSample } from './frame';
import { originOf, toVec3, type Vec3 } from './geo';
import { clamp, type Range, roundStep, span } from './range';

/** A stretch of telemetry on one clock: where the vehicle was, and some channels' values. */
export interface Run {
  times: number[];
  positions: (Vec3 | undefined)[];
  origin?: GeoPoint;
  values: Map<string, (number | undefined)[]>;
}

export interface RunQuery {
  range: Range;
  streams: readonly string[];
  /** About how many points to fetch. */
  points: number;
  signal?: AbortSignal;
}

export async function fetchRun(client: LogClient, query: RunQuery): Promise<Run> {
  const streams = [POSE_STREAM, ...query.streams];
  const period = clamp(roundStep(span(query.range) / query.points), 0.02, 3600);
  const options = { streams, samples: 'last', rate: 1 / period };
  const run: Run = { times: [], positions: [], values: new Map(query.streams.map((s) => [s, []])) };
  await client.read({ ...query.range, streams, options, signal: query.signal }, (update) => {
    for (const set of update.updates ?? []) {
      const time = set.timestamp ?? 0;
      const index = time === run.times.at(-1) ? run.times.length - 1 : run.times.push(time) - 1;
      const pose = set.poses?.[POSE_STREAM];
      run.positions[index] ??= pose && toVec3(pose.position);
      run.origin ??= originOf(pose);
      forEachSample(set, (stream, _time, value) => {
        const column = run.values.get(stream);
        if (column && typeof value !== 'string') column[index] = Number(value);
      });
    }
  });
  return run;
}
