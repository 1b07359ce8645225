# As the first release read it. Never edit the files in this folder.
parameters: {level: 0}
model: "`Height (m)` ~ level"
data: {"Height (m)": [1, 2, 3, 100]}
loss: huber(2)
