from nlp_framework.cli import main

main()
