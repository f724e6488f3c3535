import { useEffect, useState } from 'preact/hooks';
import { formatDate, formatTimeOfDay, formatValue } from '../data/format';
import { type Alarm, alarmKey } from '../protocol/alarms';
import { soundAlarm, soundOn, toggleSound } from '../state/alarm-sound';
import { formatLink } from '../state/route';
import { IconButton } from './Icon';

/** How often the sound repeats until it is silenced. */
const REPEAT_MS = 5000;
const SEVERITIES = ['critical', 'warning', 'info'];

export const worstFirst = (alarms: readonly Alarm[]): Alarm[] =>
  alarms.toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));

/** The alarms that are raised now. `withLogs` links each to its log. */
export function AlarmBanner({
  alarms,
  withLogs,
}: {
  alarms: readonly Alarm[];
  withLogs?: boolean;
}) {
  const [silenced, setSilenced] = useState<string[]>([]);
  const keys = alarms.filter(({ severity }) => severity !== 'info').map(alarmKey);
  const sounding = soundOn.value ? keys.filter((key) => !silenced.includes(key)).join() : '';
  useEffect(() => {
    if (!sounding) return undefined;
    soundAlarm();
    const timer = setInterval(soundAlarm, REPEAT_MS);
    return () => clearInterval(timer);
  }, [sounding]);
  const sorted = worstFirst(alarms);
  if (!sorted[0]) return null;
  return (
    <section class="alarm-banner" aria-label="Alarms" data-severity={sorted[0].severity}>
      <ul aria-live="assertive">
        {sorted.map((alarm) => (
          <li key={alarmKey(alarm)}>
            <b>{alarm.alarm}</b>
            {withLogs && <a href={formatLink({ source: { log: alarm.log } })}>{alarm.log}</a>}
            <span>{detailsOf(alarm)}</span>
          </li>
        ))}
      </ul>
      {sounding && (
        <button type="button" onClick={() => setSilenced(keys)}>
          Silence
        </button>
      )}
    </section>
  );
}

function detailsOf({ severity, values = {}, start_time }: Alarm): string {
  const readings = Object.entries(values).map(([name, value]) => `${name} ${formatValue(value)}`);
  const since = formatDate(start_time) && `since ${formatTimeOfDay(start_time)}`;
  const raised = readings.length > 0 && `raised at ${readings.join(', ')}`;
  return [severity, raised, since].filter(Boolean).join(' · ');
}

export function SoundButton() {
  return (
    <IconButton
      icon={soundOn.value ? 'sound' : 'mute'}
      label="Sound alarms"
      pressed={soundOn.value}
      onClick={toggleSound}
    />
  );
}
