const NOBODY = 65534;

/**
 * Runs `work` as a user whom permissions bind: `nobody` if the tests run as root, otherwise the present user.
 * Make temp folders and filesystems inside `work`, so that they belong to that user.
 */
export async function asOrdinaryUser(work) {
  if (process.geteuid() !== 0) return work();
  const groups = process.getgroups();
  process.setgroups([NOBODY]);
  process.setegid(NOBODY);
  process.seteuid(NOBODY);
  try {
    return await work();
  } finally {
    process.seteuid(0);
    process.setegid(0);
    process.setgroups(groups);
  }
}
