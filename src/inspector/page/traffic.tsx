import {useState} from 'preact/hooks';
import {formatSize} from '../../support/units';
import type {Detail, Row} from '../protocol';
import {call, useLoaded} from './api';
import {List} from './list';
import {ComparisonPane, DetailPane, ScopeLine, Status} from './panes';

const OUTCOMES = ['hit', 'recorded', 'refreshed', 'stale', 'miss', 'rule', 'forwarded', 'error'];

async function download(rows: Row[]): Promise<void> {
  const har = await call(
    'POST',
    'export',
    '',
    rows.map(({id}) => id),
  );
  const href = URL.createObjectURL(new Blob([JSON.stringify(har, null, 2)]));
  Object.assign(document.createElement('a'), {href, download: 'traffic.har'}).click();
}

export function Traffic({rows, onlyMisses}: {rows: Row[]; onlyMisses: boolean}) {
  const [text, setText] = useState('');
  const [chosen, setChosen] = useState('');
  const [id, setId] = useState<number>();
  const found = new Set(useLoaded<number[]>('search', text.length > 2 ? text : undefined));
  const filter = onlyMisses ? 'miss' : chosen;
  const shown = rows.filter(
    row =>
      (!filter || row.outcome === filter || row.source === filter) &&
      (found.has(row.id) ||
        `${row.method} ${row.url} ${row.status} ${row.scope}`.toLowerCase().includes(text.toLowerCase())),
  );
  const selected = shown.find(row => row.id === id);
  const detail = useLoaded<Detail>('exchange', selected && String(id), selected);
  const longest = shown.reduce((most, row) => Math.max(most, row.duration ?? 0), 1);
  const sources = [...new Set(rows.flatMap(row => row.source ?? []))];

  let empty = onlyMisses
    ? 'No misses. In replay mode, a request without a snapshot shows here beside the nearest one.'
    : 'No traffic yet. Set-up shows how to send a client through the proxy.';
  if (text || chosen) empty = 'Nothing fits the filter.';
  return (
    <>
      <div class="toolbar">
        <input
          type="search"
          aria-label="Search"
          placeholder="Search URLs, scopes, headers and bodies  ( / )"
          value={text}
          onInput={event => setText(event.currentTarget.value)}
        />
        {!onlyMisses && (
          <select aria-label="Outcome" onChange={event => setChosen(event.currentTarget.value)}>
            <option value="">All outcomes</option>
            {[...OUTCOMES, ...sources].map(name => (
              <option>{name}</option>
            ))}
          </select>
        )}
        <span class="quiet count">
          {shown.length} of {rows.length}
        </span>
        <button disabled={shown.length === 0} onClick={() => void download(shown)}>
          Export HAR
        </button>
      </div>
      <div class="split">
        <List
          kind="traffic"
          titles={['Method', 'URL', 'Status', 'Outcome', 'Size', 'Time']}
          items={shown}
          selected={selected}
          onSelect={row => setId(row?.id)}
          empty={empty}
          cells={row => [
            row.method,
            <span title={row.url}>{row.url}</span>,
            <Status status={row.status} />,
            <i class={`tag ${row.outcome}`}>{row.source ?? row.outcome}</i>,
            formatSize(row.size),
            row.duration === undefined ? (
              'open'
            ) : (
              <span class="time">
                <i style={{width: `${(row.duration / longest) * 45}%`}} />
                {row.duration} ms
              </span>
            ),
          ]}
        />
        {selected && (
          <aside tabIndex={0}>
            <ScopeLine scope={selected.scope} />
            {detail?.miss && <ComparisonPane comparison={detail.miss} advice={detail.miss.fix} />}
            {detail && <DetailPane detail={detail} />}
          </aside>
        )}
      </div>
    </>
  );
}
