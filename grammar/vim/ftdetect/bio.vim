autocmd BufNewFile,BufRead *.bio setfiletype bio
