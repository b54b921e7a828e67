import type { Caller } from '../../core/chat/command.ts';
import { takesTypedAnswers } from '../../core/chat/request.ts';
import type { AddressProblem } from '../../core/health/address-checks.ts';
import { endpointOf, isLoopback } from '../../core/model/values/address.ts';
import { type Cause, type CauseKind, describeCause } from '../../core/nodes/probe.ts';
import type { Button, Reply } from '../../core/reply.ts';
import { onOff, sentences, shortList } from '../../core/text/format.ts';
import { onOrOff, optional } from '../arguments.ts';

export const checkOption = {
  ...optional(onOrOff('Off skips the try of a new address that chat makes first. Default: on')),
  label: 'Try it first',
  applies: () => false,
};

export const verifyTlsOption = {
  ...optional(onOrOff('Check the certificate of an HTTPS address given with it. Default: on')),
  label: 'Check its certificate',
  applies: () => false,
};

const ADVICE: Partial<Record<CauseKind, string>> = {
  refused: 'Nothing listens on that port. Is the port right, and is the app running?',
  'no-answer': 'Is the machine on, and does its firewall let this one in?',
  unreachable: 'Is the machine on, and on this network?',
  name: 'Check the spelling, or give its IP address.',
};

interface Wording {
  /** The argument that holds the address. */
  argument: 'upstream' | 'address';
  /** The label for going on regardless. */
  anyway: string;
}

/** Says what is wrong with an address, and offers the setting that mends it, another address, or to go on. */
export function addressQuestion(
  address: string,
  problem: AddressProblem,
  { invocation: { command, args = {} }, place }: Caller,
  { argument, anyway }: Wording,
): Reply {
  const { [argument]: _, ...others } = args;
  const typed = takesTypedAnswers(place);
  const { title, text, label } = describeProblem(address, problem);
  // A target shares its scheme and certificate check with its whole group, so only a host's upstream can be mended alone.
  const fix = argument === 'upstream' ? problem.fix : undefined;
  const mended = fix && { ...args, upstream: fix.address, ...(!fix.verifyTls && { verify_tls: onOff(false) }) };
  const buttons: Button[] = [
    ...(mended && label ? [{ label, style: 'primary', command, args: { ...mended, check: 'off' } } as const] : []),
    { label: 'Correct it', command, args: others, ask: argument },
    { label: anyway, command, args: { ...args, check: 'off' } },
  ];
  const fields = [{ name: argument, label: 'Address', required: true, secret: false }];
  return {
    status: 'warning',
    title,
    text: sentences(
      problem.nodes && `That is so from ${shortList(problem.nodes)}.`,
      text,
      typed && 'You can type another address.',
    ),
    footer: 'Nothing has changed yet.',
    buttons,
    form: typed ? { command, args: others, fields } : undefined,
  };
}

function describeProblem(
  address: string,
  { cause, fix }: AddressProblem,
): { title: string; text?: string; label?: string } {
  if (!fix) return describeFailure(address, cause ?? { kind: 'other' });
  const [was, is] = [endpointOf(address), endpointOf(fix.address)];
  if (is.scheme === 'http')
    return { title: `${is.dial} speaks plain HTTP, not ${was.scheme.toUpperCase()}`, label: 'Use HTTP' };
  if (fix.verifyTls)
    return { title: `${is.dial} speaks HTTPS`, text: 'Plain HTTP gets no page from it.', label: 'Use HTTPS' };
  const text =
    'It works if its certificate goes unchecked. Traffic to it is then encrypted, but nothing proves who answers.';
  return was.scheme === 'https'
    ? { title: `${is.dial} has a certificate that is not trusted`, text, label: 'Accept its certificate' }
    : { title: `${is.dial} speaks HTTPS, with a certificate that is not trusted`, text, label: 'Use HTTPS, unchecked' };
}

function describeFailure(address: string, cause: Cause): { title: string; text?: string } {
  const answers = cause.kind === 'status' || cause.kind === 'body';
  const ownLoopback = cause.kind === 'refused' && isLoopback(endpointOf(address).host);
  return {
    title: `${address} ${answers ? 'fails its check' : 'does not answer'}: ${describeCause(cause)}`,
    text: sentences(ADVICE[cause.kind], ownLoopback && 'If Caddy runs in a container, this address is that container.'),
  };
}
