#compdef lanezip

_lanezip_methods() {
  compadd "$@" $(${~words[1]} --methods 2>/dev/null | awk '{ print $1 }')
}

_lanezip_backends() {
  compadd "$@" auto $(${~words[1]} --backends 2>/dev/null | awk '$2 == "usable" { print $1 }')
}

_arguments -s -S \
  {-z,--compress}'[compress (the default)]' \
  {-d,--decompress}'[decompress]' \
  {-t,--test}'[check compressed files]' \
  {-l,--list}'[show sizes and methods]' \
  {-c,--stdout}'[write to standard output]' \
  {-o+,--output=}'[write to this file]:file:_files' \
  '--output-dir=[put the outputs in this directory]:directory:_files -/' \
  '--files-from=[work on the files that this file names]:list:_files' \
  '--flush-after=[make piped input readable within this time]:seconds: ' \
  {-f,--force}'[overwrite files]' \
  {-k,--keep}'[keep the sources (the default)]' \
  '--rm[remove each source once its output is verified]' \
  {-r,--recursive}'[work on the files in directories]' \
  '--range=[decompress only these bytes]:offset\:length: ' \
  '--recover[go on past damage, and list what is lost]' \
  '--format=[the format to write]:format:(lnz bz2)' \
  {-1,--fast}'[the fastest level]' \
  {-2,-3,-4,-5,-6,-7,-8}'[level]' \
  {-9,--best}'[the strongest level]' \
  '--method=[the method]:method:_lanezip_methods' \
  '--methods[list the methods]' \
  '--order=[the longest context of ppmc]:order: ' \
  '--dtype=[the type of an array]:type:(int16 int32 int64 uint16 uint32 uint64 float16 bfloat16 float32 float64)' \
  '--block-size=[the block size]:size: ' \
  '--long=-[take out repeats across large blocks]::size: ' \
  '--parity=[the parity to add]:percent: ' \
  '--protect=[what the parity covers]:part:(all prefix)' \
  '--lossy=[the quantiser step of wavelet]:step: ' \
  '--clip=[the clipping ratio of wavelet]:ratio: ' \
  {-T+,--threads=}'[the number of threads]:threads: ' \
  '--memory=[a memory budget]:size: ' \
  '--backend=[the back end]:back end:_lanezip_backends' \
  '--backends[list the back ends]' \
  '--bench[compare the back ends]' \
  '--json[print the comparison as JSON]' \
  '--plot=[draw the comparison]:SVG file:_files' \
  {-q,--quiet}'[show errors only]' \
  {-v,--verbose}'[show a line for each file]' \
  {-h,--help}'[show the options]' \
  {-V,--version}'[show the version]' \
  '*:file:_files'
