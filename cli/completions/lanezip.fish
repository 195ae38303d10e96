complete -c lanezip -s z -l compress -d 'Compress (the default)'
complete -c lanezip -s d -l decompress -d Decompress
complete -c lanezip -s t -l test -d 'Check compressed files'
complete -c lanezip -s l -l list -d 'Show sizes and methods'

complete -c lanezip -s c -l stdout -d 'Write to standard output'
complete -c lanezip -s o -l output -r -d 'Write to this file'
complete -c lanezip -l output-dir -x -a '(__fish_complete_directories)' -d 'Put the outputs here'
complete -c lanezip -l files-from -r -d 'Work on the files that this file names'
complete -c lanezip -l flush-after -x -d 'Make piped input readable within this many seconds'
complete -c lanezip -s f -l force -d 'Overwrite files'
complete -c lanezip -s k -l keep -d 'Keep the sources (the default)'
complete -c lanezip -l rm -d 'Remove each source once its output is verified'
complete -c lanezip -s r -l recursive -d 'Work on the files in directories'
complete -c lanezip -l range -x -d 'Decompress only OFFSET:LENGTH'
complete -c lanezip -l recover -d 'Go on past damage, and list what is lost'

complete -c lanezip -l format -x -a 'lnz bz2' -d 'The format to write'
complete -c lanezip -s 1 -l fast -d 'The fastest level'
complete -c lanezip -s 2 -s 3 -s 4 -s 5 -s 6 -s 7 -s 8 -d Level
complete -c lanezip -s 9 -l best -d 'The strongest level'
complete -c lanezip -l method -x -a '(lanezip --methods | string replace -r " .*" "")' -d 'The method'
complete -c lanezip -l methods -d 'List the methods'
complete -c lanezip -l order -x -d 'The longest context of ppmc'
complete -c lanezip -l dtype -x -d 'The type of an array' \
    -a 'int16 int32 int64 uint16 uint32 uint64 float16 bfloat16 float32 float64'
complete -c lanezip -l block-size -x -d 'The block size'
complete -c lanezip -l long -d 'Take out repeats across large blocks'
complete -c lanezip -l parity -x -d 'The percentage of parity to add'
complete -c lanezip -l protect -x -a 'all prefix' -d 'What the parity covers'
complete -c lanezip -l lossy -x -d 'The quantiser step of wavelet'
complete -c lanezip -l clip -x -d 'The clipping ratio of wavelet'

complete -c lanezip -s T -l threads -x -d 'The number of threads'
complete -c lanezip -l memory -x -d 'A memory budget'
complete -c lanezip -l backend -x -d 'The back end' \
    -a 'auto (lanezip --backends | string replace -rf " +usable.*" "")'
complete -c lanezip -l backends -d 'List the back ends'

complete -c lanezip -l bench -d 'Compare the back ends'
complete -c lanezip -l json -d 'Print the comparison as JSON'
complete -c lanezip -l plot -r -d 'Draw the comparison in this SVG file'

complete -c lanezip -s q -l quiet -d 'Show errors only'
complete -c lanezip -s v -l verbose -d 'Show a line for each file'
complete -c lanezip -s h -l help -d 'Show the options'
complete -c lanezip -s V -l version -d 'Show the version'
