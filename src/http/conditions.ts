// Validators and conditional requests: RFC 9110, sections 8.8 and 13.
import type { FileInfo } from '../core/file-info';
import type { Question } from './messages';
import { toSegment } from './target';

export interface Validators {
  readonly etag?: string | undefined;
  /** In whole seconds' worth of milliseconds, as an HTTP date has it. */
  readonly modifiedMs?: number | undefined;
}

export function validatorsOf({ size, mtimeMs, ctimeMs, version }: FileInfo): Validators & { etag: string } {
  const micros = (ms: number): string => Math.round(ms * 1000).toString(36);
  // Size and mtime alone would miss a build or a copy that sets the mtime to a fixed value.
  const change = version === undefined ? micros(ctimeMs) : toSegment(String(version).replaceAll('"', ''));
  return {
    etag: `"${size.toString(36)}-${micros(mtimeMs)}-${change}"`,
    // A backend without times reports 0, and a date in the future would hide every change until then.
    modifiedMs: mtimeMs > 0 ? Math.floor(Math.min(mtimeMs, Date.now()) / 1000) * 1000 : undefined,
  };
}

const GMT_DATE = /^[A-Z][a-z]+, \d\d[ -][A-Z][a-z]{2}[ -]\d\d(?:\d\d)? \d\d:\d\d:\d\d GMT$/;
const ASCTIME_DATE = /^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \d{4}$/;

/** NaN, which fails every comparison, for all but HTTP's three forms: `Date.parse` finds a date in nearly anything. */
function parseDate(field = ''): number {
  if (GMT_DATE.test(field)) return Date.parse(field);
  return ASCTIME_DATE.test(field) ? Date.parse(`${field} GMT`) : Number.NaN;
}

function lists(field: string, etag: string | undefined, comparison: 'strong' | 'weak'): boolean {
  if (field === '*') return true;
  const tags: string[] = field.match(/(?:W\/)?"[^"]*"/g) ?? [];
  return etag !== undefined && (tags.includes(etag) || (comparison === 'weak' && tags.includes(`W/${etag}`)));
}

/** The status that the request's preconditions call for, or undefined if it goes ahead. */
export function checkPreconditions(question: Question, validators: Validators): 304 | 412 | undefined {
  const { etag, modifiedMs = Number.NaN } = validators;
  const match = question.header('if-match');
  const hasChanged =
    match === undefined
      ? modifiedMs > parseDate(question.header('if-unmodified-since'))
      : !lists(match, etag, 'strong');
  if (hasChanged) return 412;

  const noneMatch = question.header('if-none-match');
  const isFresh =
    noneMatch === undefined
      ? modifiedMs <= parseDate(question.header('if-modified-since'))
      : lists(noneMatch, etag, 'weak');
  return isFresh ? 304 : undefined;
}

/** Whether If-Range, if there is one, names the present content. */
export function allowsRange(question: Question, { etag, modifiedMs }: Validators): boolean {
  const field = question.header('if-range');
  return field === undefined || field === etag || parseDate(field) === modifiedMs;
}
