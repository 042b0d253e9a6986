export { toJustBashFs } from '../just-bash/adapter';
