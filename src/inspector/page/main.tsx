import {render} from 'preact';
import {useEffect, useState} from 'preact/hooks';
import type {Row} from '../protocol';
import {urlOf} from './api';
import {Overrides} from './overrides';
import {SetupView} from './setup';
import {Snapshots} from './snapshots';
import {Traffic} from './traffic';

const VIEWS = ['Traffic', 'Misses', 'Snapshots', 'Overrides', 'Set-up'] as const;
const MOST_ROWS = 10_000;

function App() {
  const [view, setView] = useState<(typeof VIEWS)[number]>('Traffic');
  const [rows, setRows] = useState<Row[]>([]);
  const [isLive, setLive] = useState(true);
  useEffect(() => {
    const byId = new Map<number, Row>();
    const source = new EventSource(urlOf('rows'));
    source.onopen = () => setLive(true);
    source.onerror = () => setLive(false);
    source.onmessage = ({data}: MessageEvent<string>) => {
      for (const row of JSON.parse(data) as Row[]) byId.set(row.id, row);
      for (const id of byId.keys()) if (byId.size <= MOST_ROWS || !byId.delete(id)) break;
      setRows([...byId.values()]);
    };
    addEventListener('keydown', event => {
      if (event.key !== '/' || (event.target as Element).matches('input, textarea')) return;
      event.preventDefault();
      document.querySelector<HTMLElement>('[type=search]')?.focus();
    });
  }, []);
  const misses = rows.filter(({outcome}) => outcome === 'miss').length;
  return (
    <>
      <nav>
        <h1>hcp</h1>
        {VIEWS.map(name => (
          <button aria-current={name === view} onClick={() => setView(name)}>
            {name} {name === 'Misses' && misses > 0 && <i class="tag miss">{misses}</i>}
          </button>
        ))}
        <i class={`tag count ${isLive ? 'hit' : 'error'}`}>{isLive ? 'live' : 'the proxy has stopped'}</i>
      </nav>
      {(view === 'Traffic' || view === 'Misses') && (
        <Traffic key={view} rows={rows} onlyMisses={view === 'Misses'} />
      )}
      {view === 'Snapshots' && <Snapshots />}
      {view === 'Overrides' && <Overrides />}
      {view === 'Set-up' && <SetupView />}
    </>
  );
}

render(<App />, document.body);
