import {useState} from 'preact/hooks';
import type {Override} from '../protocol';
import {call, useLoaded} from './api';

export function Overrides() {
  const [version, setVersion] = useState(0);
  const [problem, setProblem] = useState('');
  const overrides = useLoaded<Override[]>('overrides', '', version) ?? [];
  const change = (method: string, id?: number, body?: unknown): void => {
    setProblem('');
    call(method, 'overrides', String(id), body).then(
      () => setVersion(version + 1),
      (error: Error) => setProblem(error.message),
    );
  };

  function add(event: SubmitEvent): void {
    event.preventDefault();
    const {match, status, type, body} = (event.target as HTMLFormElement).elements as unknown as Record<
      string,
      HTMLInputElement
    >;
    const answer = {status: Number(status.value), type: type.value, body: body.value};
    change('POST', undefined, {
      match: match.value,
      answer: event.submitter?.textContent === 'Block' ? undefined : answer,
    });
  }

  return (
    <article>
      <h2>Answer a URL yourself, or block it, until the proxy stops</h2>
      <form onSubmit={add}>
        <label>
          URL or pattern
          <input name="match" required placeholder="https://api.example.com/users/*" />
        </label>
        <label>
          Status
          <input name="status" type="number" defaultValue="200" />
        </label>
        <label>
          Content-Type
          <input name="type" defaultValue="application/json" />
        </label>
        <label>
          Body
          <textarea name="body" rows={6} />
        </label>
        <div class="actions">
          <button>Answer</button>
          <button>Block</button>
        </div>
      </form>
      {problem && <p class="notice">{problem}</p>}
      <h2>In force</h2>
      {overrides.length === 0 && <p class="quiet">None.</p>}
      {overrides.map(({id, match, answer}) => (
        <div class="actions" key={id}>
          <button onClick={() => change('DELETE', id)}>Remove</button>
          <i class="tag rule">{answer?.status ?? 'blocked'}</i>
          <span class="line">{match}</span>
        </div>
      ))}
    </article>
  );
}
