from jaxfish._cli.main import main

main()
