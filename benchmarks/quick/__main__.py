from benchmarks.quick.run import main

main()
