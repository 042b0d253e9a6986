export { type CheckFsOptions, type CheckFsReport, checkFs } from '../testing/conformance/check-fs';
export { FaultFs } from '../testing/fault/fault-fs';
export type { RecordedCall } from '../testing/fault/gate';
export type {
  CallFilter,
  DelayOptions,
  FailOptions,
  FaultRule,
  Operation,
  ShortenOptions,
} from '../testing/fault/rules';
