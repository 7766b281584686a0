import {useState} from 'preact/hooks';
import type {Comparison, Detail, Message} from '../protocol';

export const Status = ({status}: {status: number}) => (
  <b class={status >= 400 ? 'bad' : undefined}>{status || '…'}</b>
);

function MessagePane({title, message}: {title: string; message: Message}) {
  return (
    <section>
      <h2>{title}</h2>
      <p class="line">{message.line}</p>
      <dl>{message.headers.flatMap(([name, value]) => [<dt>{name}</dt>, <dd>{value}</dd>])}</dl>
      {message.text && <pre>{message.text}</pre>}
      {message.image && <img src={message.image} alt="The body" />}
      {message.note && <p class="quiet">{message.note}</p>}
    </section>
  );
}

export const ScopeLine = ({scope}: {scope: string}) => (scope ? <p class="scope">Scope: {scope}</p> : null);

export function DetailPane({detail}: {detail: Detail}) {
  const [copied, setCopied] = useState('');
  const copy = (command: string): void =>
    void navigator.clipboard.writeText(command).then(() => setCopied(command));
  return (
    <>
      <div class="actions">
        {Object.entries(detail.commands).map(([name, command]) => (
          <button onClick={() => copy(command)}>{copied === command ? 'Copied' : `Copy as ${name}`}</button>
        ))}
      </div>
      {detail.error && <p class="notice">{detail.error}</p>}
      <MessagePane title="Request" message={detail.request} />
      {detail.response && <MessagePane title="Response" message={detail.response} />}
      {detail.events && (
        <section>
          <h2>Events and messages</h2>
          <dl class="events">
            {detail.events.flatMap(({label, text}) => [<dt>{label}</dt>, <dd>{text}</dd>])}
          </dl>
        </section>
      )}
    </>
  );
}

/** Two texts side by side, with the lines marked that only one has. */
export function ComparisonPane({comparison, advice}: {comparison: Comparison; advice?: string}) {
  const {titles, sides, differences} = comparison;
  const lines = sides.map(side => side.split('\n'));
  const others = [new Set(lines[1]), new Set(lines[0])];
  return (
    <section>
      <h2>{differences.length > 0 ? 'What differs' : 'No difference found'}</h2>
      <ul>
        {differences.map(text => (
          <li>{text}</li>
        ))}
      </ul>
      {advice && <p class="notice">{advice}</p>}
      <div class="sides">
        {lines.map((own, side) => (
          <div>
            <h3>{titles[side]}</h3>
            <pre>
              {own.map(line =>
                others[side].has(line) ? (
                  `${line}\n`
                ) : (
                  <mark class={side ? 'added' : 'removed'}>{`${line}\n`}</mark>
                ),
              )}
            </pre>
          </div>
        ))}
      </div>
    </section>
  );
}
