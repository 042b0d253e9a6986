export { GcsFs, type GcsFsOptions } from '../backends/gcs/gcs-fs';
