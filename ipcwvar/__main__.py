from ipcwvar.cli import main

main()
