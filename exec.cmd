@rem The scripts in package.json start with "exec", so that signals reach the program. cmd.exe has no such command.
@%*
