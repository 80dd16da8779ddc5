from hsmm_fst.cli.main import main

main()
