import { detailRows, formatDate } from '../../data/format';
import { publicUrl } from '../../protocol/source';
import { useSession } from '../hooks';
import { CopyButton } from '../Icon';

/** The keys of log_info that other parts of the page show. */
const SHOWN_ELSEWHERE =
  /^((log_)?(start|end)_time|laps|lap_count|parameters|options|warnings|details|session|position|derive_errors)$/;

export function Details() {
  const { catalog, source, clock, annotations } = useSession();
  const { info, channels } = catalog.value;
  const others = Object.entries(info).filter(([key]) => !SHOWN_ELSEWHERE.test(key));
  const rows = [
    ...detailRows({ start: formatDate(clock.origin.value), channels: channels.size || undefined }),
    ...detailRows(info.details ?? {}),
    ...detailRows(Object.fromEntries(others)),
  ];
  const warnings = [
    ...(Array.isArray(info.warnings) ? info.warnings : []),
    ...annotations.unjudged.value,
  ];
  const url = publicUrl(source).href;
  return (
    <div class="scroll padded">
      {warnings.map((text) => (
        <p key={text} class="warning">
          {String(text)}
        </p>
      ))}
      <dl class="facts">
        {rows.map(([name, text], index) => (
          <div key={index}>
            <dt>{name}</dt>
            <dd>{text}</dd>
          </div>
        ))}
        <div>
          <dt>WebSocket</dt>
          <dd class="row">
            {url}
            <CopyButton icon="copy" label="Copy the WebSocket URL" text={() => url} />
          </dd>
        </div>
      </dl>
    </div>
  );
}
