import {useState} from 'preact/hooks';
import {isJson} from '../../support/json';
import type {Comparison, Refreshed, SnapshotDetail, SnapshotRow, SnapshotStep} from '../protocol';
import {call, useLoaded} from './api';
import {List} from './list';
import {ComparisonPane, DetailPane, ScopeLine, Status} from './panes';

const summarize = (steps: SnapshotStep[]): string =>
  [steps.map(({number}) => number).join(', '), steps[0].caller, steps[0].after && `after ${steps[0].after}`]
    .filter(Boolean)
    .join(' · ');

function StepsPane({steps}: {steps: SnapshotStep[]}) {
  return (
    <section>
      <h2>Recorded at</h2>
      <ul>
        {steps.map(({number, caller, after}) => (
          <li>
            Step {number}: {caller ?? 'no credentials'}, {after ? `after ${after}` : 'before any write'}
          </li>
        ))}
      </ul>
    </section>
  );
}

export function Snapshots() {
  const [version, setVersion] = useState(0);
  const [text, setText] = useState('');
  const [id, setId] = useState<string>();
  const [result, setResult] = useState<Comparison | string>();
  const [isEditing, setEditing] = useState(false);
  const rows = useLoaded<SnapshotRow[]>('snapshots', '', version) ?? [];
  const shown = rows.filter(row =>
    `${row.scope} ${row.method} ${row.host}${row.path}`.toLowerCase().includes(text.toLowerCase()),
  );
  const selected = rows.find(row => row.id === id);
  const detail = useLoaded<SnapshotDetail>('snapshot', selected?.id, version);

  function select(row?: SnapshotRow): void {
    setId(row?.id);
    setResult(undefined);
    setEditing(false);
  }

  function act(method: string, route: string, body?: unknown): void {
    const done = (answer: Refreshed | null): void => {
      setResult(answer ?? undefined);
      if (answer) setId(answer.id);
      setEditing(false);
      setVersion(version + 1);
    };
    call<Refreshed | null>(method, route, id, body).then(done, (error: Error) => setResult(error.message));
  }

  function save(event: SubmitEvent): void {
    event.preventDefault();
    const fields = (event.target as HTMLFormElement).elements as unknown as Record<string, HTMLInputElement>;
    const text = fields.text.value;
    const isBroken = isJson(detail!.editable!) && !isJson(text);
    if (!isBroken || confirm('The body is no longer valid JSON. Save it all the same?'))
      act('PUT', 'snapshot', {status: Number(fields.status.value), text});
  }

  return (
    <>
      <div class="toolbar">
        <input
          type="search"
          aria-label="Search"
          placeholder="Filter by scope, host or path  ( / )"
          value={text}
          onInput={event => setText(event.currentTarget.value)}
        />
        <span class="quiet count">
          {shown.length} of {rows.length}
        </span>
        <button onClick={() => setVersion(version + 1)}>Reload</button>
      </div>
      <div class="split">
        <List
          kind="snapshots"
          titles={['Host', 'Request', 'Step', 'Status', 'Age', 'Expires', 'Last run']}
          items={shown}
          selected={selected}
          onSelect={select}
          empty={
            text ? 'Nothing fits the filter.' : 'No snapshots yet. In auto mode, each new request makes one.'
          }
          cells={row => [
            row.host,
            `${row.method} ${row.path}`,
            summarize(row.steps),
            <Status status={row.status} />,
            row.age,
            row.expiry === 'expired' ? <i class="tag stale">expired</i> : row.expiry,
            row.used === undefined ? '–' : row.used ? 'used' : 'unused',
          ]}
        />
        {(selected || result) && (
          <aside tabIndex={0}>
            {selected && <ScopeLine scope={selected.scope} />}
            {detail && (
              <div class="actions">
                <button onClick={() => act('POST', 'refresh')}>Refresh</button>
                <button onClick={() => act('POST', 'expire')}>Expire</button>
                <button disabled={detail.editable === undefined} onClick={() => setEditing(!isEditing)}>
                  Edit
                </button>
                <button
                  onClick={() =>
                    confirm(`Delete this entry from ${detail.file}?`) && act('DELETE', 'snapshot')
                  }
                >
                  Delete
                </button>
              </div>
            )}
            {typeof result === 'string' ? (
              <p class="notice">{result}</p>
            ) : (
              result && <ComparisonPane comparison={result} />
            )}
            {detail && isEditing && (
              <form onSubmit={save}>
                <label>
                  Status
                  <input name="status" type="number" defaultValue={selected?.status} />
                </label>
                <label>
                  Body
                  <textarea name="text" rows={14} defaultValue={detail.editable} />
                </label>
                <button>Save</button>
              </form>
            )}
            {detail && <DetailPane detail={detail} />}
            {detail && selected && <StepsPane steps={selected.steps} />}
          </aside>
        )}
      </div>
    </>
  );
}
